"""Pools of actors: a fixed one that maps over payloads, and an elastic one that streams jobs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from .batch import Batch, Job
from .pickling import pickled
from .supervisor import Crew

if TYPE_CHECKING:
    from .table import SharedTable

State = TypeVar("State")
Key = TypeVar("Key")
Payload = TypeVar("Payload")
Result = TypeVar("Result")

# For each actor: one job running, one sent in advance, and one finished but not yet handed back.
OPEN_JOBS_PER_ACTOR = 3


class Pool(Generic[State]):
    """Actors that each hold a state. Get one from a `Cluster`, and use it from one thread.

    Work whose actor is lost runs again, so functions must be safe to repeat.
    """

    def __init__(self, crew: Crew) -> None:
        self._crew = crew

    @property
    def size(self) -> int:
        """The number of actors that the pool tries to keep. An elastic pool's follows the nodes."""
        return self._crew.size

    def map(
        self, function: Callable[[State, Payload], Result], payloads: Iterable[Payload]
    ) -> list[Result]:
        """Run `function(state, payload)` for each payload, and return the results in order.

        An exception from `function` is raised here as itself, and the pool stays usable.
        """
        batch = Batch(pickled(function), enumerate((payload,) for payload in payloads))
        results = {}
        # Nothing is sent in advance: the caller waits for the last result, so balance matters most.
        for job in self._run(batch, ahead=False):
            if job.error is not None:
                raise job.error
            results[job.key] = job.result
        return [results[index] for index in range(len(results))]

    def stream(
        self,
        function: Callable[[State, Any, Payload], Result],
        jobs: Iterable[tuple[Key, SharedTable | None, Payload]],
    ) -> Iterator[tuple[Key, Result | Exception]]:
        """Run `function(state, table, payload)` for each job, and yield (key, result) as it ends.

        `jobs` is pulled as actors fall free, at most three an actor ahead of what has been
        yielded. Keys stay in this process. A job that raises, or keeps killing its worker, has
        the exception as its result, and the rest go on. `ClusterError` is raised when the head
        is lost, or when no node has had room for an actor for `PLACEMENT_SECONDS`.

        Signal handlers run during the wait; to stop it, one must raise. Jobs already sent then
        run on unheard, until they end or the pool closes.
        """
        # Not a generator expression, whose variables would hold on to the last table.
        batch = Batch(pickled(function), map(_as_call, jobs))
        for job in self._run(batch, ahead=True):
            yield job.key, job.result if job.error is None else job.error

    def _run(self, batch: Batch, ahead: bool) -> Iterator[Job]:
        while not batch.done:
            self._crew.listen(wait=False)
            # Before each yield, so that the actors work while the caller does.
            self._dispatch(batch, ahead)
            if batch.finished:
                yield batch.hand_back()
            elif not batch.done:
                self._crew.listen(wait=True)

    def _dispatch(self, batch: Batch, ahead: bool) -> None:
        while True:
            suspect = bool(batch.waiting and batch.waiting[0].losses)
            member = self._crew.vacancy(ahead and not suspect)
            if member is None:
                return
            if batch.waiting:
                self._crew.send(member, batch.waiting.popleft())
            elif not batch.exhausted and batch.open < OPEN_JOBS_PER_ACTOR * self.size:
                batch.pull()
            else:
                return


def _as_call(job: tuple[Any, SharedTable | None, Any]) -> tuple[Any, tuple[Any, ...]]:
    key, table, payload = job
    return key, (None if table is None else table.reference, payload)
