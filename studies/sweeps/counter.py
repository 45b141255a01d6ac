"""Telling the user how a sweep is going."""

from ...runtime.progress import Progress
from .entry import Entry
from .plan import Plan

_NOTED_FAILURES = 20


class RunCounter:
    """Counts runs as they end, and notes each new cause of failure, up to a screenful."""

    def __init__(self, plan: Plan, progress: Progress) -> None:
        self._progress, self._total = progress, plan.study.size
        self._ended, self._failed = plan.done + plan.doomed, plan.doomed
        self._causes: set[str] = set()
        self._show()  # the time left is reckoned from here

    def count(self, entry: Entry) -> None:
        """Count a run that a worker has done."""
        self._ended += 1
        if entry.error:
            self._failed += 1
            if entry.error not in self._causes and len(self._causes) < _NOTED_FAILURES:
                self._causes.add(entry.error)
                self._progress.note(f"{entry.folder} failed. {entry.error}")
        self._show()

    def _show(self) -> None:
        self._progress.advance(self._ended, self._total, "run", f"{self._failed:,} failed")
