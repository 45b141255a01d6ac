"""The driver's record of one actor, and the replies that it gets from it."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .batch import ActorTask
from .failure import Failure


@dataclass(eq=False)
class ActorRecord:
    """One actor. `node` is None until the actor has said which node it runs on."""

    handle: Any
    required_node: str | None
    lost_builds: int  # how many of its predecessors died while they built their state
    node: str | None = None
    built: bool = False
    tasks: list[ActorTask] = field(default_factory=list)  # unanswered; the first is running
    busy_since: float = 0.0
    last_task_short: bool = False


class Reply(NamedTuple):
    """The outcome of one call to an actor. Without a task, the call was a ping or a build."""

    actor: ActorRecord
    task: ActorTask | None
    future: Future[Any]
    arrived: float

    def actor_error(self) -> BaseException | None:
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
