"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import contextlib
import sys
import time
from typing import Any, Self

from ...runtime.progress import Progress
from ...runtime.wording import escaped
from .terminal import duration

_LINE_SECONDS = 30.0
_LINES = 10


class Display(Progress):
    """Use it as a context manager, so that the terminal's cursor is restored."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._first: tuple[float, int] | None = None
        self._last_line = (-_LINE_SECONDS, -1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def note(self, text: str) -> None:
        # The work must go on even if the terminal was closed.
        with contextlib.suppress(OSError):
            print(escaped(text), file=sys.stderr, flush=True)

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        now = time.monotonic()
        since, start = self._first = self._first or (now, done)
        text = f"{unit} {done:,}/{total:,}, {detail}"
        if start < done < total:
            text += f", {duration((now - since) / (done - start) * (total - done))} left"
        if sys.stderr.isatty():
            self._draw(done, total, text)
            return
        tenth = _LINES * done // max(total, 1)
        if tenth > self._last_line[1] or now > self._last_line[0] + _LINE_SECONDS:
            self._last_line = now, tenth
            self.note(text)

    def _draw(self, done: int, total: int, text: str) -> None:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            columns = (
                progress.BarColumn(20),
                progress.TextColumn("{task.description}", markup=False),
            )
            self._bar = progress.Progress(
                *columns, console=Console(stderr=True), refresh_per_second=4
            )
            self._bar.add_task(text)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, total=total, description=text)
