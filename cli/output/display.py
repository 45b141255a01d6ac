"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import contextlib
import sys
from typing import Any, Self

from ...runtime.progress import TextProgress
from ...runtime.wording import duration, escaped


class Display(TextProgress):
    """Use it as a context manager, so that the terminal's cursor is restored."""

    def __init__(self) -> None:
        super().__init__(lines=10, line_seconds=30.0)
        self._bar: Any = None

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
        text = f"{unit} {done:,}/{total:,}, {detail}"
        if (left := self.seconds_left(done, total)) is not None:
            text += f", {duration(left)} left"
        if sys.stderr.isatty():
            self._draw(done, total, text)
        elif self.line_due(done, total):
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
