"""A pool of actors that hands out payloads and outlives the loss of its members."""

from __future__ import annotations

import queue
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from .actor import ONE_THREAD, Actor
from .driver import check_head
from .errors import ClusterError
from .failure import Failure
from .pickling import pickled
from .signals import signals_deferred

if TYPE_CHECKING:
    import pyarrow as pa

State = TypeVar("State")
Payload = TypeVar("Payload")
Result = TypeVar("Result")

# How often one payload, or one actor's build, may lose its process before we stop trying.
ATTEMPTS = 4

# How long to wait for a free CPU when nothing else is under way.
PLACEMENT_SECONDS = 30.0

_POLL_SECONDS = 1.0


@dataclass(eq=False)
class _Batch:
    """The progress of one `map`."""

    waiting: deque[int]
    results: dict[int, Any] = field(default_factory=dict)
    losses: Counter[int] = field(default_factory=Counter)


@dataclass(eq=False)
class _Member:
    """One actor. It is either idle or owes the pool exactly one reply."""

    handle: Any
    lost_builds: int
    placed: bool = False
    built: bool = False
    task: tuple[_Batch, int] | None = None


class Pool(Generic[State]):
    """Actors that each hold a state. Get one from `Cluster.actors`, and use it from one thread.

    The pool replaces lost actors itself: Ray's own restart would keep a payload waiting for a
    node that may never return, while other actors stand idle.
    """

    def __init__(
        self, build: Callable[[Any], State], table: pa.Table | None, size: int, private: bool
    ) -> None:
        import ray

        # A private head has the thread limits already, and a runtime environment is slow to start.
        limits = {} if private else {"runtime_env": {"env_vars": ONE_THREAD}}
        options: Any = {"num_cpus": 1, "enable_task_events": False, **limits}
        self._actor_class: Any = ray.remote(**options)(Actor)
        self._build = pickled(build)
        self._table = None if table is None else ray.put(table)
        self._size = size
        self._members: set[_Member] = set()
        self._idle: list[_Member] = []
        # Waiting here, not in ray.wait, lets signal handlers run and raise as they do anywhere.
        self._replies: queue.SimpleQueue[tuple[_Member, Future[Any]]] = queue.SimpleQueue()
        self._head_lost = False

    @property
    def size(self) -> int:
        """The number of actors that the pool began with, and tries to keep."""
        return self._size

    def start(self) -> None:
        """Create the actors and wait until all are built."""
        for _ in range(self._size):
            self._recruit(lost_builds=0)
        while len(self._idle) < len(self._members):
            self._settle(*self._next_reply())
        self._check_members()

    def map(
        self, function: Callable[[State, Payload], Result], payloads: Iterable[Payload]
    ) -> list[Result]:
        """Run `function(state, payload)` for each payload, and return the results in order.

        A payload whose actor is lost runs again, so `function` must be safe to repeat. An exception
        from `function` is raised here as itself, and the pool stays usable.
        """
        code = pickled(function)
        items = list(payloads)
        batch = _Batch(deque(range(len(items))))
        while len(batch.results) < len(items):
            self._check_members()
            while batch.waiting and self._idle:
                index = batch.waiting.popleft()
                reply = self._idle[-1].handle.call.remote(code, items[index])
                member = self._idle.pop()
                member.task = (batch, index)
                self._expect(member, reply)
            self._settle(*self._next_reply(), batch)
        return [batch.results[index] for index in range(len(items))]

    def close(self) -> None:
        """End the actors, busy or not, and release the table."""
        import ray

        with signals_deferred():
            if not self._head_lost and ray.is_initialized():
                for member in self._members:
                    ray.kill(member.handle)
            self._members.clear()
            self._idle.clear()
            self._table = None

    def _recruit(self, lost_builds: int) -> None:
        member = _Member(self._actor_class.remote(), lost_builds)
        self._members.add(member)
        self._expect(member, member.handle.ping.remote())

    def _expect(self, member: _Member, reply: Any) -> None:
        reply.future().add_done_callback(lambda done: self._replies.put((member, done)))

    def _next_reply(self) -> tuple[_Member, Future[Any]]:
        deadline = time.monotonic() + PLACEMENT_SECONDS
        while True:
            try:
                return self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                pass
            self._check_head()
            placed = sum(member.placed for member in self._members)
            if placed == len(self._idle) and time.monotonic() > deadline:
                raise ClusterError(
                    f"Only {placed} of {self._size} actors found a free CPU within "
                    f"{PLACEMENT_SECONDS:g} s. Other work holds the rest, or nodes were lost: "
                    "look at `ray status`, then free some CPUs or add nodes."
                )

    def _settle(self, member: _Member, reply: Future[Any], batch: _Batch | None = None) -> None:
        """Take in one reply, and move its actor on: from placed to built to idle."""
        from ray.exceptions import RayTaskError

        owner, index = member.task or (None, 0)
        member.task = None
        # What an abandoned map left running is of no interest to this one.
        wanted = batch if owner is batch else None

        error = reply.exception()
        if error is not None and not isinstance(error, RayTaskError):
            self._replace(member, error)
            if wanted:
                _retry(wanted, index, error)
            return
        # Ray itself reports only what `Actor` cannot catch, such as a result that will not pickle.
        result = reply.result() if error is None else Failure.of(error.cause)

        if not member.placed:
            member.placed = True
            self._expect(member, member.handle.build.remote(self._build, self._table))
        elif not member.built and isinstance(result, Failure):
            self._dismiss(member)
            raise result.exception()
        else:
            member.built = True
            self._idle.append(member)
            if wanted and isinstance(result, Failure):
                raise result.exception()
            if wanted:
                wanted.results[index] = result

    def _replace(self, member: _Member, error: BaseException) -> None:
        self._check_head()
        self._dismiss(member)
        lost_builds = 0 if member.built else member.lost_builds + 1
        if lost_builds < ATTEMPTS:
            self._recruit(lost_builds)
        elif not self._members:
            raise ClusterError(
                f"Every actor died while starting, {ATTEMPTS} times over. Check that each node "
                f"has this version of evoray and enough memory. Ray said: {error}"
            )
        # A lost node takes idle actors too. Find them now, or they use up a payload's attempts.
        while self._idle:
            suspect = self._idle.pop()
            self._expect(suspect, suspect.handle.ping.remote())

    def _dismiss(self, member: _Member) -> None:
        import ray

        self._members.remove(member)
        ray.kill(member.handle)  # one that is only cut off would keep its CPU

    def _check_members(self) -> None:
        if not self._members:
            raise ClusterError("This pool has no actors left. Open a new one.")

    def _check_head(self) -> None:
        try:
            check_head()
        except ClusterError:
            self._head_lost = True
            raise


def _retry(batch: _Batch, index: int, error: BaseException) -> None:
    batch.losses[index] += 1
    if batch.losses[index] == ATTEMPTS:
        raise ClusterError(
            f"The same piece of work lost its worker {ATTEMPTS} times. It probably runs out of "
            f"memory or crashes the process: try it in process with --workers 0. Ray said: {error}"
        )
    batch.waiting.appendleft(index)
