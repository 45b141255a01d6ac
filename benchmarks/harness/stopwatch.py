"""Timing work from its own progress reports, which leaves out start-up and compilation."""

import time
from dataclasses import dataclass

from evoray.studies import Progress


@dataclass(frozen=True)
class Timing:
    """Seconds on the clock, and of this process's own CPU time, for `steps` runs or generations."""

    seconds: float
    cpu_seconds: float
    steps: int


class Stopwatch(Progress):
    """Runs from the first report of progress to the last."""

    def __init__(self) -> None:
        self._marks: list[tuple[float, float, int]] = []

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        del self._marks[1:]
        self._marks.append((time.perf_counter(), time.process_time(), done))

    @property
    def timing(self) -> Timing:
        first, last = self._marks[0], self._marks[-1]
        return Timing(last[0] - first[0], last[1] - first[1], last[2] - first[2])
