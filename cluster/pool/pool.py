"""A pool of actors, which maps a function over payloads or streams its results."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

from ...runtime.options import keeping_spelling
from .batch import ActorTask, Batch
from .chunk import Stream
from .monitor import REPORT_SECONDS, Monitor
from .serialization import pickled
from .supervisor import ActorSupervisor

State = TypeVar("State")
Key = TypeVar("Key")
Payload = TypeVar("Payload")
Result = TypeVar("Result")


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
        for task in self._run(batch):
            if task.error is not None:
                raise task.error
            results[task.key] = task.result
        return [results[index] for index in range(len(results))]

    def stream(
        self,
        function: Callable[[State, Any, Payload], Result],
        tasks: Iterable[tuple[Key, Any, Payload]],
        monitor: Monitor | None = None,
    ) -> Iterator[tuple[Key, Result | Exception]]:
        """Run `function(state, table, payload)` for each task, and yield (key, result) as it ends.

        A task is a key, which stays in this process, a reference from `Cluster.put` or None, and a
        payload. `tasks` is read lazily, a few chunks an actor ahead of the results. Each actor runs
        its tasks in a child process, on copies of the state and the table.

        A task that raises, overstays or keeps killing its process has an exception as its result,
        and the rest go on. `ClusterError` is raised when the head is lost, or when no CPU has been
        free or expected for `PLACEMENT_SECONDS`. A signal handler can stop the wait by raising.
        Long tasks of a stream that is left early are ended when the pool is next used or closed.
        """
        stream = stream_of(function, tasks, monitor or Monitor())
        try:
            yield from results_of(self._run(stream, stream.report_running))
        finally:
            stream.abandoned = True

    def _run(self, batch: Batch, report: Callable[[], None] | None = None) -> Iterator[ActorTask]:
        report_due = time.monotonic() + REPORT_SECONDS
        while not batch.done:
            self._supervisor.left = max(batch.left, 1)
            self._supervisor.more_may_follow = not batch.exhausted
            self._supervisor.poll(wait=False)
            # Dispatch before each yield, so that the actors work while the caller does.
            self._dispatch(batch)
            if report and time.monotonic() >= report_due:
                report_due = time.monotonic() + REPORT_SECONDS
                report()
            if batch.finished:
                yield batch.pop_finished()
            elif not batch.done:
                self._supervisor.poll(wait=True)

    def _dispatch(self, batch: Batch) -> None:
        # Results must not pile up in memory when the caller is slower than the actors.
        while (actor := self._supervisor.free_actor()) and len(batch.finished) <= self.size:
            if (call := batch.next_call(self.size)) is None:
                return
            self._supervisor.send(actor, call)


def stream_of(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, Any, Any]], monitor: Monitor
) -> Stream:
    """The tasks of a call to `stream`."""
    # Not a generator expression, whose variables would hold on to the last table.
    calls = map(lambda task: (task[0], task[1:]), tasks)  # noqa: C417
    return Stream(pickled(keeping_spelling(function)), calls, unread=monitor.tasks, monitor=monitor)


def results_of(tasks: Iterable[ActorTask]) -> Iterator[tuple[Any, Any]]:
    """Each task's key, with its result or its error."""
    return ((task.key, task.result if task.error is None else task.error) for task in tasks)
