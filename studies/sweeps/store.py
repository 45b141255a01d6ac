"""A sweep's folder. The journal is the record; run folders and the results table follow from it."""

import json
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, closing, suppress
from pathlib import Path

import pyarrow as pa

from ...results.journal import Journal
from ...results.results_table import write_tables
from ...results.run import model_label
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.files import remove_temporary_files, write_atomically
from .entry import OUTPUT_FILE, Entry

_TABLE_SECONDS = 30.0
_NOTED_FAILURES = 20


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
        if OUTPUT_FILE not in entry.files:
            (folder / OUTPUT_FILE).unlink(missing_ok=True)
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
