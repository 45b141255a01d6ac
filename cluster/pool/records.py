"""What a supervisor knows of an actor, and of its replies."""

import time
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .batch import Call
from .serialization import Failure


@dataclass(eq=False)
class ActorRecord:
    """One actor. `node` is None until the actor has said which node it runs on."""

    handle: Any
    required_node: str | None
    lost_builds: int  # how many of its predecessors died while they built their state
    node: str | None = None
    log: str = ""  # the file of its standard error, on its node
    built: bool = False
    created: float = field(default_factory=time.monotonic)
    call: Call | None = None
    silent_polls: int = 0  # since its latest request


class Reply(NamedTuple):
    """The outcome of one request to an actor. Without a call, the request was a ping or a build."""

    actor: ActorRecord
    call: Call | None
    future: Future[Any]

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
