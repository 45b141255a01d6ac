"""A sweep's folder. The journal is the record; run folders and the results table follow from it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pyarrow as pa

from ...engine.checkpoint import CURRENT, PREVIOUS
from ...results.journal import JOURNAL_FILE, OK, Journal, read_journal
from ...results.results_table import RESULTS_FILE, write_tables
from ...results.run import MODEL_FILE, RESULT_FILE
from ...runtime.errors import InputError
from ...storage.documents import json_bytes
from ...storage.files import remove_temporary_files, write_atomically
from ..runs.spec import differences
from .entry import Entry
from .study import Study

_IN_THE_JOURNAL = {MODEL_FILE: "model", RESULT_FILE: "result"}
_TABLE_SECONDS = 30.0


@dataclass
class CompletedRuns:
    """What a folder holds already: the keys of whole runs, and what they were made from."""

    folder: Path
    done: set[str] = field(default_factory=set)
    data: dict[str, str] = field(default_factory=dict)  # hashes by station

    @classmethod
    def take(cls, folder: Path, study: Study, mend: bool) -> Self:
        """Read the journal, and refuse a folder whose runs would not compare with the study's.

        With `mend`, files that a crash of the machine tore are written again from the journal.
        """
        if any((folder / name).exists() for name in (CURRENT, PREVIOUS, MODEL_FILE, RESULT_FILE)):
            raise InputError(f"{folder} holds a single run. Choose another --out.")
        if (folder / RESULTS_FILE).exists() and not (folder / JOURNAL_FILE).exists():
            raise InputError(
                f"{folder} has a {RESULTS_FILE} but no {JOURNAL_FILE}. Choose another --out."
            )
        stock, checked = cls(folder), set()
        for entry in read_journal(folder):
            row, identity = entry["row"], entry["identity"]
            if row["status"] != OK:
                continue
            if identity.get("backtest") != study.file.backtest:
                raise InputError(
                    f"{folder} holds runs whose [backtest] differs from the study's: there it is "
                    f"{identity.get('backtest') or 'absent'}. Choose another --out."
                )
            variant = row["model"], identity["code"], repr(identity["settings"])
            if variant not in checked:
                checked.add(variant)
                stock._require_same_settings(study, identity)
            stock.data[row["station"]] = identity["data"]
            if stock._is_whole(entry, mend):
                stock.done.add(row["folder"])
        return stock

    def require_same_data(self, station: str, source: str, sha256: str) -> None:
        """Refuse a station whose file has changed since runs were made from it."""
        if self.data.get(station, sha256) != sha256:
            raise InputError(
                f"{self.folder} holds runs of {station} on other data: {source} has changed, or "
                "the keys for reading it have. Restore them, give the station a new name, or "
                "choose another --out."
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
                f"{'; '.join(changed)}. Choose another --out, or to keep both values of a "
                "setting, list them under [grid]."
            )

    def _is_whole(self, entry: Mapping[str, Any], mend: bool) -> bool:
        folder, whole = self.folder / entry["row"]["folder"], True
        if ".." in folder.parts[len(self.folder.parts) :] or not folder.is_relative_to(
            self.folder / "runs"
        ):
            return False
        for name, size in entry["sizes"].items():
            if (folder / name).is_file() and (folder / name).stat().st_size == size:
                continue
            if name not in _IN_THE_JOURNAL:
                whole = False
            elif mend:
                folder.mkdir(parents=True, exist_ok=True)
                write_atomically(folder / name, json_bytes(entry[_IN_THE_JOURNAL[name]]))
        return whole


class SweepStore:
    """Writes a sweep's runs. The caller holds the folder's lock."""

    def __init__(self, folder: Path, varied: list[str], wanted: Callable[[str], bool]) -> None:
        self._folder = folder
        self._varied = varied
        self._wanted = wanted
        self._journal = Journal(folder)
        self._table_due = time.monotonic() + _TABLE_SECONDS

    def add(self, entry: Entry) -> None:
        """Keep a run. Only its journal line, which holds the model, is flushed to the disk."""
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

    def close(self) -> None:
        """Wait until the journal is on the disk."""
        self._journal.close()
