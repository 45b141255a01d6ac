"""The jobs of one `map` or `stream`, from being pulled to being handed back."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..errors import ClusterError
from .failure import Failure

# How often one job, or one actor's build, may lose its process before we stop trying.
ATTEMPTS = 4


@dataclass(eq=False)
class Job:
    """One call of the batch's function. It reports to its batch, whoever is waiting just then."""

    batch: Batch
    key: Any
    arguments: tuple[Any, ...]
    losses: int = 0
    result: Any = None
    error: Exception | None = None

    def finish(self, result: Any) -> None:
        """Take the actor's reply."""
        if isinstance(result, Failure):
            self.error = result.exception()
        else:
            self.result = result
        self._end()

    def give_back(self) -> None:
        """Wait for another actor."""
        self.batch.waiting.appendleft(self)

    def blame(self, cause: object) -> None:
        """Count the loss of the actor that was running this job, and try again if it may."""
        self.losses += 1
        if self.losses < ATTEMPTS:
            self.give_back()
            return
        self.error = ClusterError(
            f"The same piece of work lost its worker {ATTEMPTS} times. It probably runs out of "
            "memory or crashes the process: try it in process with --workers 0."
        )
        self.error.add_note(f"Ray said: {cause}")
        self._end()

    def _end(self) -> None:
        self.arguments = ()  # they may be the last hold on a table
        self.batch.finished.append(self)


@dataclass(eq=False)
class Batch:
    """A pickled function, and a lazy source of keys and arguments to call it with."""

    function: bytes
    source: Iterator[tuple[Any, tuple[Any, ...]]]
    waiting: deque[Job] = field(default_factory=deque)
    finished: deque[Job] = field(default_factory=deque)
    open: int = 0
    exhausted: bool = False

    @property
    def done(self) -> bool:
        """Whether every job has been pulled and handed back."""
        return self.exhausted and not self.open

    def pull(self) -> None:
        """Move the source's next job, if there is one, to the end of the line."""
        pulled = next(self.source, None)
        if pulled is None:
            self.exhausted = True
        else:
            self.waiting.append(Job(self, *pulled))
            self.open += 1

    def hand_back(self) -> Job:
        """The job that finished first, which the batch then forgets."""
        self.open -= 1
        return self.finished.popleft()
