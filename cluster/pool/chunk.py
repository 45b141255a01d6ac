"""A stream's tasks, which go to actors in chunks, because a Ray call costs the driver 0.8 ms.

A chunk never holds up its tasks for long. When its report is due, the results so far come back
together with the tasks that have not started.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from .batch import ATTEMPTS, ActorTask, Batch
from .deaths import Loss, crash_error, overstay_error
from .monitor import REPORT_SECONDS, Monitor
from .runner import Death, Order, Outcome, Report
from .serialization import Failure, pickled, unpickled

# Chunks are as short as this rate of calls allows, since a stop loses the results that they hold.
CALLS_A_SECOND = 125
CHUNK_SECONDS = (0.25, 16.0)
CHUNK_TASKS = 16


@dataclass(eq=False)
class Stream(Batch):
    """A batch whose arguments are a table and a payload. `running` holds its long tasks' times."""

    monitor: Monitor = field(default_factory=Monitor)
    running: dict[ActorTask, float] = field(default_factory=dict)
    crashed: ActorTask | None = None
    abandoned: bool = False

    def next_call(self, actors: int) -> Chunk | None:
        if not (self.pending or self.queue_next()):
            return None
        if self.pending[0] is self.crashed and (len(self.pending) > 1 or self.queue_next()):
            # The actor on which it crashed is the first to ask, and its node may be the cause.
            self.pending.insert(1, self.pending.popleft())
        self.crashed = None
        first, (least, most) = self.pending[0], CHUNK_SECONDS
        seconds = min(max(actors / CALLS_A_SECOND, least), most)
        group = self.monitor.group(first.key)
        usual = self.monitor.usual_seconds(group)
        size = 1 if usual is None else min(max(int(seconds / max(usual, 1e-6)), 1), CHUNK_TASKS)
        # Reading ahead shows the end in time to share out the last tasks evenly.
        for _ in range(2 * size):
            if len(self.pending) <= (size - 1) * actors:
                self.queue_next()
        size = min(size, math.ceil(len(self.pending) / actors))
        tasks = [self.pending.popleft()]
        while len(tasks) < size and self._can_join(first, group, self.pending[0]):
            tasks.append(self.pending.popleft())
        payloads = pickled([task.arguments[1] for task in tasks])  # what they share goes once
        due = REPORT_SECONDS + 1.25 * seconds
        order = Order(self.function, payloads, len(tasks), self.monitor.limit, due)
        return Chunk(self, tasks, group, order)

    def pop_finished(self) -> ActorTask:
        task = super().pop_finished()
        if task.printed:
            self.monitor.printed(task.key, task.printed)
        return task

    def report_running(self) -> None:
        """Tell the monitor of the long tasks."""
        self.monitor.running([(task.key, seconds) for task, seconds in self.running.items()])

    def _can_join(self, first: ActorTask, group: Any, task: ActorTask) -> bool:
        same_table = task.arguments[0] is first.arguments[0]
        return (
            same_table and not (first.alone or task.alone) and self.monitor.group(task.key) == group
        )


@dataclass(eq=False)
class Chunk:
    """Tasks of one table and group, for one `Runner`. `tasks` are those that have not ended."""

    stream: Stream
    tasks: list[ActorTask]
    group: Any
    order: Order | None  # until it is sent

    def request(self) -> tuple[str, tuple[Any, ...]]:
        order, self.order = self.order, None
        if order is not None:
            return "start", (order, self.tasks[0].arguments[0])
        return "close" if self.stream.abandoned else "resume", ()

    def receive(self, reply: Report | Failure) -> bool:
        self.stream.running.pop(self.tasks[0], None)
        if isinstance(reply, Failure):  # the actor could not read the table, or start a process
            for task in self.tasks:
                task.finish(reply)
            return True
        for task, outcome in zip(self.tasks, reply.outcomes, strict=False):
            self._conclude(task, outcome)
        rest = self.tasks[len(reply.outcomes) :]
        if reply.running is not None:
            self.tasks = [rest.pop(0)]
            self.stream.running[self.tasks[0]] = reply.running
        for task in reversed(rest):
            task.requeue()
        return reply.running is None

    def record_loss(self, loss: Loss) -> None:
        self.stream.running.pop(self.tasks[0], None)
        if len(self.tasks) == 1:
            self.tasks[0].record_loss(loss)
            return
        for task in reversed(self.tasks):
            task.alone = True
            task.requeue()

    def _conclude(self, task: ActorTask, outcome: Outcome) -> None:
        monitor, answer = self.stream.monitor, outcome.answer
        task.printed = outcome.printed
        if not isinstance(answer, Death):
            try:
                result = unpickled(answer)
            except Exception as error:
                result = Failure.of(error)
            if not isinstance(result, Failure):
                monitor.record(self.group, outcome.seconds)
            task.finish(result)
        elif answer.overstayed:
            task.fail(overstay_error(answer, monitor.limit or 0.0, monitor.advice))
        elif task.retry():
            self.stream.crashed = task
        else:
            task.fail(crash_error(answer, ATTEMPTS))
