"""The driver's record of one actor, and what it hears from it."""

from __future__ import annotations

from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .batch import Job
from .failure import Failure


@dataclass(eq=False)
class Member:
    """One actor. `pinned` is the node that it must run on, and `node` the one it is known to."""

    handle: Any
    pinned: str | None
    lost_builds: int
    node: str | None = None
    built: bool = False
    jobs: list[Job] = field(default_factory=list)
    """Sent and not answered. The first is running."""
    busy_since: float = 0.0
    brisk: bool = False
    """Whether its last job was short."""


class Reply(NamedTuple):
    """The end of one call. Without a job, the call was a ping or a build."""

    member: Member
    job: Job | None
    future: Future[Any]
    arrived: float

    def loss(self) -> BaseException | None:
        """Ray's error, if the actor was lost before its answer got here."""
        from ray.exceptions import RaySystemError, RayTaskError

        error = self.future.exception()
        return None if isinstance(error, RayTaskError | RaySystemError) else error

    def result(self) -> Any:
        """The answer of an actor that was not lost, or its `Failure`."""
        error = self.future.exception()
        if error is None:
            return self.future.result()
        # Ray reports only what `Actor` cannot catch: a value that will not pickle or unpickle.
        return Failure.of(getattr(error, "cause", error))
