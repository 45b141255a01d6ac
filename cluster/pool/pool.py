"""A pool of actors, which maps a function over payloads or streams its results."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

from ...runtime.options import keeping_spelling
from .batch import ActorTask, Batch
from .serialization import pickled
from .supervisor import ActorSupervisor

State = TypeVar("State")
Key = TypeVar("Key")
Payload = TypeVar("Payload")
Result = TypeVar("Result")

# For each actor: one task running, one prefetched, and one finished but not yet returned.
OUTSTANDING_TASKS_PER_ACTOR = 3


class Pool(Generic[State]):
    """Actors that each hold a state. Get one from a `Cluster`, and use it from one thread.

    A task whose actor is lost runs again, so functions must be safe to repeat.
    """

    def __init__(self, supervisor: ActorSupervisor) -> None:
        self._supervisor = supervisor

    @property
    def size(self) -> int:
        """The number of actors that the pool tries to keep. An elastic pool's follows the nodes."""
        return self._supervisor.size

    def map(
        self, function: Callable[[State, Payload], Result], payloads: Iterable[Payload]
    ) -> list[Result]:
        """Run `function(state, payload)` for each payload, and return the results in order.

        An exception from `function` is raised here with its own type, and the pool stays usable.
        """
        batch = Batch(pickled(keeping_spelling(function)), enumerate(zip(payloads)))
        results = {}
        # The caller waits for the last result, so an even load matters more than prefetching.
        for task in self._run(batch, prefetch=False):
            if task.error is not None:
                raise task.error
            results[task.key] = task.result
        return [results[index] for index in range(len(results))]

    def stream(
        self,
        function: Callable[[State, Any, Payload], Result],
        tasks: Iterable[tuple[Key, Any, Payload]],
    ) -> Iterator[tuple[Key, Result | Exception]]:
        """Run `function(state, table, payload)` for each task, and yield (key, result) as it ends.

        A task is a key, which stays in this process, a reference from `Cluster.put` or None, and a
        payload. `tasks` is read lazily, at most three tasks an actor ahead of the results.

        A task that raises, or keeps killing its worker, has the exception as its result, and the
        rest go on. `ClusterError` is raised when the head is lost, or when no node has had room
        for an actor for `PLACEMENT_SECONDS`. A signal handler can stop the wait by raising. Tasks
        that were already sent then run until they end or the pool closes.
        """
        # Not a generator expression, whose variables would hold on to the last table.
        calls = map(lambda task: (task[0], task[1:]), tasks)  # noqa: C417
        for task in self._run(Batch(pickled(keeping_spelling(function)), calls), prefetch=True):
            yield task.key, task.result if task.error is None else task.error

    def _run(self, batch: Batch, prefetch: bool) -> Iterator[ActorTask]:
        while not batch.done:
            self._supervisor.poll(wait=False)
            # Dispatch before each yield, so that the actors work while the caller does.
            self._dispatch(batch, prefetch)
            if batch.finished:
                yield batch.pop_finished()
            elif not batch.done:
                self._supervisor.poll(wait=True)

    def _dispatch(self, batch: Batch, prefetch: bool) -> None:
        while True:
            is_retry = bool(batch.pending and batch.pending[0].losses)
            actor = self._supervisor.free_actor(prefetch and not is_retry)
            if actor is None:
                return
            if batch.pending:
                self._supervisor.send(actor, batch.pending.popleft())
            elif batch.exhausted or batch.outstanding >= OUTSTANDING_TASKS_PER_ACTOR * self.size:
                return
            else:
                batch.queue_next()
