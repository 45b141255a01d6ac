"""A sweep's folder. The journal is the record; run folders and the results table follow from it."""

import json
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pyarrow as pa

from ...engine.checkpoint import CURRENT, PREVIOUS
from ...results.journal import JOURNAL_FILE, OK, Journal, read_journal
from ...results.results_table import RESULTS_FILE, write_tables
from ...results.run import MODEL_FILE, RESULT_FILE, model_label
from ...runtime.errors import InputError
from ...runtime.options import option
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.documents import json_bytes
from ...storage.files import remove_temporary_files, write_atomically
from ..runs.spec import differences
from .entry import Entry
from .study import Study

_IN_THE_JOURNAL = {MODEL_FILE: "model", RESULT_FILE: "result"}
_TABLE_SECONDS = 30.0
_NOTED_FAILURES = 20


@dataclass
class CompletedRuns:
    """What a folder holds already: the keys of complete runs, and the hashes of their data."""

    folder: Path
    done: set[str] = field(default_factory=set)
    data: dict[str, str] = field(default_factory=dict)  # hashes by station

    @classmethod
    def read(cls, folder: Path, study: Study, repair: bool = False) -> Self:
        """Read the journal, and refuse a folder whose runs would not compare with the study's.

        With `repair`, files that a crash of the machine left incomplete are rewritten.
        """
        fix = f"Choose another {option('out')}."
        if any((folder / name).exists() for name in (CURRENT, PREVIOUS, MODEL_FILE, RESULT_FILE)):
            raise InputError(f"{folder} holds a single run. {fix}")
        if (folder / RESULTS_FILE).exists() and not (folder / JOURNAL_FILE).exists():
            raise InputError(f"{folder} has a {RESULTS_FILE} but no {JOURNAL_FILE}. {fix}")
        completed, checked = cls(folder), set()
        for entry in read_journal(folder):
            row, identity = entry["row"], entry["identity"]
            if row["status"] != OK:
                continue
            if identity.get("backtest") != study.file.backtest:
                raise InputError(
                    f"{folder} holds runs whose [backtest] differs from the study's: there it is "
                    f"{identity.get('backtest') or 'absent'}. {fix}"
                )
            variant = row["model"], identity["code"], repr(identity["settings"])
            if variant not in checked:
                checked.add(variant)
                completed._require_same_settings(study, identity)
            completed.data[row["station"]] = identity["data"]
            if completed._is_complete(entry, repair):
                completed.done.add(row["folder"])
        return completed

    def require_same_data(self, station: str, source: str, sha256: str) -> None:
        """Refuse a station whose file has changed since runs were made from it."""
        if self.data.get(station, sha256) != sha256:
            raise InputError(
                f"{self.folder} holds runs of {station} on other data: {source} has changed, or "
                "the keys for reading it have. Restore them, give the station a new name, or "
                f"choose another {option('out')}."
            )

    def _require_same_settings(self, study: Study, stored: Mapping[str, Any]) -> None:
        specs = [spec for spec in study.specs if spec.model.name == stored["model"]]
        if not specs:
            return
        varied = {
            name: stored["settings"].get(name, specs[0].defaults.get(name))
            for name in study.grids[stored["model"]]
        }
        wanted = {**stored, "code": specs[0].model.code, "settings": specs[0].values | varied}
        if changed := differences(stored, wanted, specs[0].defaults):
            raise InputError(
                f"{self.folder} holds runs of {stored['model']} that differ from the study's: "
                f"{'; '.join(changed)}. Choose another {option('out')}, or to keep both values "
                "of a setting, list them under [grid]."
            )

    def _is_complete(self, entry: Mapping[str, Any], repair: bool) -> bool:
        folder, complete = self.folder / entry["row"]["folder"], True
        inside = folder.is_relative_to(self.folder / "runs")
        if not inside or ".." in folder.parts[len(self.folder.parts) :]:
            return False
        for name, size in entry["sizes"].items():
            if (folder / name).is_file() and (folder / name).stat().st_size == size:
                continue
            if name not in _IN_THE_JOURNAL:
                complete = False
            elif repair:
                folder.mkdir(parents=True, exist_ok=True)
                write_atomically(folder / name, json_bytes(entry[_IN_THE_JOURNAL[name]]))
        return complete


class SweepStore(AbstractContextManager["SweepStore"]):
    """Writes runs as they end, and reports the progress. The caller holds the folder's lock.

    `varied` and `wanted` choose the table's settings and runs. Leaving the `with` block waits until
    the journal is on the disk, and after an error also writes the table.
    """

    def __init__(
        self, folder: Path, varied: list[str], wanted: Callable[[str], bool], progress: Progress
    ) -> None:
        self._folder, self._varied, self._wanted, self._progress = folder, varied, wanted, progress
        self._journal = Journal(folder)
        self._table_due = time.monotonic() + _TABLE_SECONDS
        self._causes: set[str] = set()

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        with closing(self._journal):
            if error:
                with suppress(OSError):
                    self.tabulate()
                self._progress.note("Finished runs are kept. Run the same command to do the rest.")

    def add_all(self, entries: Iterable[Entry], ended: int, failed: int, total: int) -> None:
        """Store and count each run. Of `total` runs, `ended` came before and `failed` of those."""
        with stop_on_signals() as check_signals:
            self._progress.advance(ended, total, "run", f"{failed:,} failed")
            for count, entry in enumerate(entries, ended + 1):
                check_signals()  # first, or a run that a signal cut short would be stored as failed
                self.add(entry)
                if entry.error:
                    failed += 1
                    self._note_failure(entry, entry.error)
                self._progress.advance(count, total, "run", f"{failed:,} failed")

    def add(self, entry: Entry) -> None:
        """Store a run. Only its journal line, which holds the model, is flushed to the disk."""
        folder = self._folder / entry.folder
        if entry.files:
            try:
                folder.mkdir(parents=True)
            except FileExistsError:
                remove_temporary_files(folder)
        for name, content in entry.files.items():
            write_atomically(folder / name, content, durable=False)
        self._journal.append(entry.line)
        if (now := time.monotonic()) > self._table_due:
            self.tabulate()
            # A long table is written less often, so that it takes 2% of the time at most.
            self._table_due = now + max(_TABLE_SECONDS, 50 * (time.monotonic() - now))

    def tabulate(self) -> pa.Table:
        """Bring `results.parquet` up to date."""
        return write_tables(self._folder, self._varied, self._wanted)

    def _note_failure(self, entry: Entry, cause: str) -> None:
        if cause not in self._causes and len(self._causes) < _NOTED_FAILURES:
            self._causes.add(cause)
            row = json.loads(entry.line)["row"]
            label = model_label(row["model"], row["preset"])
            self._progress.note(f"{label} failed in {entry.folder}. {cause}")
