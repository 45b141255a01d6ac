"""A sweep's folder. The journal is the record; run folders and the results table follow from it."""

import json
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path

import pyarrow as pa

from ...results.journal import damage_warnings
from ...results.run import model_label
from ...results.writer import Writer, WriterProcess
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from .entry import Entry

_NOTED_FAILURES = 20


class SweepStore(AbstractContextManager["SweepStore"]):
    """Writes runs as they end, and reports the progress. The caller holds the folder's lock.

    `varied` and `wanted` choose the table's settings and runs. With `background`, another process
    writes, and only `tabulate` waits for it. Leaving the `with` block waits until the journal is on
    the disk and the table is up to date.
    """

    def __init__(
        self,
        folder: Path,
        varied: list[str],
        wanted: Callable[[str], bool],
        progress: Progress,
        background: bool = False,
    ) -> None:
        for warning in damage_warnings(folder):
            progress.note(f"Warning: {warning}")
        self._progress, self._causes = progress, set[str]()
        self._writer = (WriterProcess if background else Writer)(folder, varied, wanted)

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            self._writer.close()
        finally:
            if error:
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
        """Store a run."""
        self._writer.add(entry.folder, entry.files, entry.line)

    def tabulate(self) -> pa.Table:
        """Bring `results.parquet` up to date."""
        return self._writer.tabulate()

    def _note_failure(self, entry: Entry, cause: str) -> None:
        if cause not in self._causes and len(self._causes) < _NOTED_FAILURES:
            self._causes.add(cause)
            row = json.loads(entry.line)["row"]
            label = model_label(row["model"], row["preset"])
            self._progress.note(f"{label} failed in {entry.folder}. {cause}")
