"""Progress reports from long work to its caller."""

import functools
import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from .wording import duration

COMPILING = "Compiling what this model needs for this machine. Later runs reuse it."


@dataclass(frozen=True)
class SlowRun:
    """A run under way for `seconds`, which is far longer than the `usual_seconds` of its peers."""

    folder: str
    seconds: float
    usual_seconds: float

    def __str__(self) -> str:
        return (
            f"{self.folder} has been running for {duration(self.seconds)}. "
            f"Runs like it take {duration(self.usual_seconds)}."
        )


class Progress:
    """Receives a run's or a sweep's progress. This class ignores it, so subclass it."""

    def note(self, text: str) -> None:
        """Called with a sentence that the user should see."""

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        """Called when `done` of `total` are finished. `unit` says of what, such as "run"."""

    def slow_runs(self, runs: Sequence[SlowRun]) -> None:
        """Called with all of a sweep's runs that are far slower than their peers, on a change."""


class TextProgress(Progress):
    """Progress for a reader: it estimates the time left, and notes each slow run once.

    A line of progress is due at each of `lines` equal steps, and after `line_seconds` without one.
    """

    def __init__(self, lines: int, line_seconds: float) -> None:
        self._lines, self._line_seconds = lines, line_seconds
        self._first: tuple[float, int] | None = None
        self._last_line = (0.0, -1)
        self._slow: set[str] = set()

    def slow_runs(self, runs: Sequence[SlowRun]) -> None:
        for run in runs:
            if run.folder not in self._slow:
                self.note(str(run))
        self._slow = {run.folder for run in runs}

    def seconds_left(self, done: int, total: int) -> float | None:
        """The time that the rest will take at the pace since the first call, if that is known."""
        now = time.monotonic()
        since, start = self._first = self._first or (now, done)
        return (now - since) / (done - start) * (total - done) if start < done < total else None

    def line_due(self, done: int, total: int) -> bool:
        """Whether to write a line of progress. If so, it counts as written."""
        now, step = time.monotonic(), self._lines * done // max(total, 1)
        if due := step > self._last_line[1] or now > self._last_line[0] + self._line_seconds:
            self._last_line = now, step
        return due


@contextmanager
def forwarding_log(progress: Progress) -> Iterator[None]:
    """Pass on what the engine logs, such as how a plug-in's primitives will run."""
    if type(progress) is Progress:  # it ignores notes, so warnings are left to ordinary logging
        yield
        return
    logger, handler = logging.getLogger("evoray.engine"), logging.Handler()
    handler.emit = lambda record: progress.note(record.getMessage())
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@functools.cache
def warn_once(message: str) -> None:
    """Log a warning of the engine, unless this process already has."""
    logging.getLogger("evoray.engine").warning(message)
