"""The finished runs of a sweep that the same run on today's data would not equal."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ...results.journal import FAILED, journal_line, read_journal
from ...runtime.errors import InputError
from ...runtime.options import option
from ...runtime.wording import counted, some_of
from ...storage.tables.data_table import DataTable
from ...weather import DailyMean, MonthlyIndex, Period, RainTotal, Station
from ..runs.data_used import Change, DataUsed, WholeData, last_day_read
from .entry import Entry

_STATIONS_NAMED, _CHANGES_NAMED = 20, 3
_KEPT_CELLS = ("station", "model", "seed", "train", "test", "folder", "preset")


class FinishedRun(NamedTuple):
    """`key` is the run's among the sweep's, and `number` that of its entry in the journal."""

    key: str
    number: int
    station: str
    period: str
    used: DataUsed | WholeData


class FinishedRuns:
    """What each finished run used of its data. Runs that used the same share one record."""

    def __init__(self) -> None:
        self._runs: dict[str, FinishedRun] = {}
        self._records: dict[tuple[Any, ...], DataUsed | WholeData] = {}

    def add(self, key: str, number: int, entry: Mapping[str, Any]) -> None:
        """Note a finished run, in place of an earlier one in its folder."""
        row, used = entry["row"], entry["identity"].get("used")
        cell = row["folder"].rpartition("/")[0]
        alike = (used["sha256"], used["until"]) if used else (entry["identity"]["data"], cell)
        if alike not in self._records:
            self._records[alike] = DataUsed.load(used) if used else _whole_data(entry)
        station, period = map(sys.intern, (row["station"], row["test"] or row["train"] or ""))
        self._runs[row["folder"]] = FinishedRun(key, number, station, period, self._records[alike])

    def discard(self, folder: str) -> None:
        """Forget a run that has been withdrawn."""
        self._runs.pop(folder, None)

    def stale(self, stations: Mapping[str, object]) -> "StaleRuns":
        """Check each record once. The runs of a station that is absent or unreadable are kept."""
        changes: dict[tuple[str, DataUsed | WholeData], Change | None] = {}
        found, sources = [], {}
        for run in self._runs.values():
            if isinstance(data := stations.get(run.station), Station | DataTable):
                if (run.station, run.used) not in changes:
                    changes[run.station, run.used] = run.used.change_in(data)
                if change := changes[run.station, run.used]:
                    found.append((run, change))
                    sources[run.station] = data.source
        return StaleRuns(found, sources)


@dataclass(frozen=True)
class StaleRuns:
    """Finished runs, each with the change in its data, and where each station is read from."""

    runs: list[tuple[FinishedRun, Change]]
    sources: dict[str, str]

    def consent(self, folder: Path, redo: bool, in_study: Callable[[str], bool]) -> str:
        """Say what becomes of the runs, or refuse them unless the user has asked to `redo` them.

        A run of the study that has only gained days needs no request: it loses nothing.
        """
        outside = sum(not in_study(run.key) for run, _ in self.runs)
        dropped = (
            f" Those that the study does not ask for ({outside:,}) leave the results."
            if outside
            else ""
        )
        start = f"{folder} holds {self._description()}\n"
        if not redo and (outside or not all(change.appended for _, change in self.runs)):
            raise InputError(
                f"{start}To redo only these, give {option('redo_stale', True)}.{dropped} Or "
                f"restore the data and the keys for reading it, or choose another {option('out')}."
            )
        return f"{start}They count as runs to do.{dropped}"

    def withdrawals(self, folder: Path) -> Iterator[Entry]:
        """For each run, an entry that takes its result out of the tables until it is redone."""
        changes = {run.number: change for run, change in self.runs}
        for number, entry in enumerate(read_journal(folder, brief=True) if changes else ()):
            if change := changes.get(number):
                error = f"Stale, and not redone yet: {change.text}."
                row = {name: entry["row"].get(name) for name in _KEPT_CELLS}
                identity = {k: v for k, v in entry["identity"].items() if k != "used"}
                content = {
                    "row": row | {"status": FAILED, "error": error},
                    "identity": identity | {"data": None},
                    "sizes": {},
                    "stale": True,
                }
                yield Entry(row["folder"], error, journal_line(content), {})

    def _description(self) -> str:
        stations: dict[str, list[tuple[FinishedRun, Change]]] = defaultdict(list)
        for run, change in self.runs:
            stations[run.station].append((run, change))
        lines = []
        for name in sorted(stations)[:_STATIONS_NAMED]:
            periods = sorted({run.period for run, _ in stations[name]} - {""})
            changes = "; ".join(
                sorted({change.text for _, change in stations[name]})[:_CHANGES_NAMED]
            )
            which = f" of {some_of(periods)}" if periods else ""
            runs = counted(len(stations[name]), "run")
            lines.append(f"  {name} ({self.sources[name]}), {runs}{which}: {changes}.")
        if len(stations) > _STATIONS_NAMED:
            lines.append(f"  And {counted(len(stations) - _STATIONS_NAMED, 'more station')}.")
        return "\n".join([f"{counted(len(self.runs), 'stale run')}:", *lines])


def _whole_data(entry: Mapping[str, Any]) -> WholeData:
    """The first release recorded no more, and neither does a run on a table without periods."""
    sha256 = entry["identity"]["data"]
    with suppress(KeyError, TypeError, ValueError):
        return WholeData(sha256, entry["result"]["data"]["span"], _last_day_read(entry))
    return WholeData(sha256)


def _last_day_read(entry: Mapping[str, Any]) -> date | None:
    row = entry["row"]
    if "backtest" in entry["identity"]:
        return max(Period.parse(each["period"]).last for each in entry["result"]["contracts"])
    if not row["test"]:
        return Period.parse(row["train"]).last
    target = entry["model"]["climatology"]["target"]
    kind = RainTotal if "window" in target else MonthlyIndex if "horizon" in target else DailyMean
    return last_day_read(kind.model_validate(target), Period.parse(row["test"]))
