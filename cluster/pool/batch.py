"""The tasks of one call to `Pool.map` or `Pool.stream`, and their retries."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

from .deaths import Loss
from .serialization import Failure

# How often one task, or one actor's build, may lose its process before we stop trying.
ATTEMPTS = 4


class Call(Protocol):
    """Work for one actor, which may take several requests."""

    def request(self) -> tuple[str, tuple[Any, ...]]:
        """The method to call next, and its arguments."""
        ...

    def receive(self, reply: Any) -> bool:
        """Take the reply to a request, and say whether that leaves the actor free."""
        ...

    def record_loss(self, loss: Loss) -> None:
        """Take the loss of the actor in place of a reply."""
        ...


@dataclass(eq=False)
class ActorTask:
    """One call of a batch's function. Its result goes to that batch, even to an abandoned one."""

    batch: Batch
    key: Any
    arguments: tuple[Any, ...]
    losses: int = 0
    alone: bool = False  # sent without others, so that a further loss is surely its own
    result: Any = None
    error: Exception | None = None
    printed: bytes = b""

    def request(self) -> tuple[str, tuple[Any, ...]]:
        return "call", (self.batch.function, *self.arguments)

    def receive(self, reply: Any) -> bool:
        self.finish(reply)
        return True

    def finish(self, result: Any) -> None:
        """End with a result, which may be a `Failure`."""
        if isinstance(result, Failure):
            self.error = result.exception()
        else:
            self.result = result
        self._end()

    def fail(self, error: Exception) -> None:
        """End with an error."""
        self.error = error
        self._end()

    def requeue(self) -> None:
        """Go to the front of the queue, to be sent to another actor."""
        self.batch.pending.appendleft(self)

    def retry(self) -> bool:
        """Count the loss of this task's process, and requeue it unless that makes `ATTEMPTS`."""
        self.losses, self.alone = self.losses + 1, True
        if self.losses < ATTEMPTS:
            self.requeue()
        return self.losses < ATTEMPTS

    def record_loss(self, loss: Loss) -> None:
        if not self.retry():
            summary = f"The same piece of work lost its worker {ATTEMPTS} times."
            self.fail(loss.error(summary, "It probably runs out of memory or crashes the process."))

    def _end(self) -> None:
        self.arguments = ()  # they may hold the last reference to a table in the object store
        self.batch.finished.append(self)


@dataclass(eq=False)
class Batch:
    """A pickled function, and a lazy source of keys and arguments to call it with."""

    function: bytes
    source: Iterator[tuple[Any, tuple[Any, ...]]]
    pending: deque[ActorTask] = field(default_factory=deque)
    finished: deque[ActorTask] = field(default_factory=deque)
    outstanding: int = 0  # tasks taken from the source and not yet returned to the caller
    unread: int = 0  # tasks still in the source, as far as is known
    exhausted: bool = False

    @property
    def done(self) -> bool:
        """Whether every task of the source has been returned to the caller."""
        return self.exhausted and not self.outstanding

    @property
    def left(self) -> int:
        """How many tasks are known not to have been returned to the caller."""
        return self.outstanding + (0 if self.exhausted else max(self.unread, 0))

    def next_call(self, actors: int) -> Call | None:
        """Work for one of that many actors, if any is waiting."""
        return self.pending.popleft() if self.pending or self.queue_next() else None

    def queue_next(self) -> bool:
        """Move the source's next task to the end of the queue, and say whether there was one."""
        if (call := next(self.source, None)) is None:
            self.exhausted = True
        else:
            self.pending.append(ActorTask(self, *call))
            self.outstanding += 1
            self.unread -= 1
        return call is not None

    def pop_finished(self) -> ActorTask:
        """Remove and return the task that finished first."""
        self.outstanding -= 1
        return self.finished.popleft()
