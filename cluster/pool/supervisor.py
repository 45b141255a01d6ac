"""Keeping a pool's actors alive: starting them, hearing from them and replacing the lost."""

from __future__ import annotations

import logging
import queue
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from ...runtime.signals import signals_deferred
from ..driver import live_nodes
from ..errors import ClusterError
from .actor import ONE_THREAD, Actor
from .actor_state import Member, Reply
from .batch import ATTEMPTS, Job
from .failure import Failure
from .pickling import pickled

# How long to wait for a free CPU when nothing else is under way.
PLACEMENT_SECONDS = 30.0

# How often to look for nodes that have come or gone.
CENSUS_SECONDS = 1.0

# After a job this short, an actor is sent its next job in advance. A longer one would gain little,
# and could keep that job from an actor that has nothing to do.
SHORT_JOB_SECONDS = 5.0

_log = logging.getLogger(__name__)


class Crew:
    """`count` actors anywhere, or with None, one on each CPU of each node that is or comes alive.

    Each keeps `build(*arguments)` as its state. The crew replaces lost actors itself: Ray's own
    restart would keep a job waiting for a node that may never return, while others stand idle.
    """

    def __init__(
        self,
        build: Callable[..., Any],
        arguments: tuple[Any, ...],
        count: int | None,
        private: bool,
    ) -> None:
        import ray

        # A private head has the thread limits already, and a runtime environment is slow to start.
        limits = {} if private else {"runtime_env": {"env_vars": ONE_THREAD}}
        options: Any = {"num_cpus": 1, "enable_task_events": False, **limits}
        self._actor_class: Any = ray.remote(**options)(Actor)
        self._build = (pickled(build), *arguments)
        self._count = count
        self._members: set[Member] = set()
        self._claimed_cpus: Counter[str] = Counter()
        self._start_errors: list[Exception] = []
        # Dictionaries as ordered sets. A brisk member runs one job, and may be sent a second.
        self._idle: dict[Member, None] = {}
        self._brisk: dict[Member, None] = {}
        # Waiting here, not in ray.wait, lets signal handlers run and raise as they do anywhere.
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._census_due = 0.0
        self._stalled_since: float | None = None
        self._head_lost = False
        self._closed = False

    @property
    def size(self) -> int:
        """The number of actors that the crew tries to keep."""
        return self._count or len(self._members)

    def start(self) -> None:
        """Create the actors. Wait until all of a fixed number are built, or else the first."""
        for _ in range(self._count or 0):
            self._recruit(pinned=None, lost_builds=0)
        while not self._idle or (self._count and len(self._idle) < len(self._members)):
            self.listen(wait=True)

    def vacancy(self, ahead: bool) -> Member | None:
        """An idle actor, or failing that and if `ahead`, one that will soon be."""
        return next(reversed(self._idle or (self._brisk if ahead else {})), None)

    def send(self, member: Member, job: Job) -> None:
        """Have `member` run `job`, which hears of the outcome during some later `listen`."""
        call = member.handle.call.remote(job.batch.function, *job.arguments)
        if not member.jobs:
            member.busy_since = time.monotonic()
        member.jobs.append(job)
        self._idle.pop(member, None)
        self._brisk.pop(member, None)
        # A job that has lost a worker runs alone, so that there is no doubt about the next loss.
        if member.brisk and len(member.jobs) == 1 and not job.losses:
            self._brisk[member] = None
        self._expect(member, call, job)

    def listen(self, wait: bool) -> None:
        """Take in all that has happened. With `wait`, give it a moment if nothing has."""
        if self._closed:
            raise ClusterError("This pool is closed. Use it inside its `with` block.")
        if time.monotonic() >= self._census_due:
            self._take_census()
        if wait:
            self._await_reply()
        while not self._replies.empty():
            self._settle(self._replies.get())
        # Only once another actor works: if none does, the error is raised instead.
        if self._start_errors and any(member.built for member in self._members):
            _log.warning("Going on without an actor that cannot start: %r", self._start_errors[0])
            self._start_errors.clear()

    def close(self) -> None:
        """End the actors, busy or not, and release the build's arguments."""
        import ray

        with signals_deferred():
            self._closed = True
            if not self._head_lost and ray.is_initialized():
                for member in self._members:
                    ray.kill(member.handle)
            for members in (self._members, self._idle, self._brisk):
                members.clear()
            self._build = ()
            self._replies = queue.SimpleQueue()

    def _recruit(self, pinned: str | None, lost_builds: int) -> None:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        placed = self._actor_class
        if pinned is not None:
            affinity = NodeAffinitySchedulingStrategy(pinned, soft=False)
            placed = placed.options(scheduling_strategy=affinity)
        member = Member(placed.remote(), pinned, lost_builds)
        self._members.add(member)
        self._expect(member, member.handle.ping.remote())

    def _expect(self, member: Member, call: Any, job: Job | None = None) -> None:
        replies = self._replies
        call.future().add_done_callback(
            lambda future: replies.put(Reply(member, job, future, time.monotonic()))
        )

    def _await_reply(self) -> None:
        if self._count and not self._members:
            raise ClusterError("This pool has no actors left. Open a new one.")
        try:
            reply = self._replies.get(timeout=CENSUS_SECONDS)
        except queue.Empty:
            self._check_progress()
        else:
            self._settle(reply)

    def _check_progress(self) -> None:
        """Raise if for too long we have waited for nothing but a CPU."""
        placed = sum(member.node is not None for member in self._members)
        if placed > len(self._idle):
            self._stalled_since = None
        elif self._stalled_since is None:
            self._stalled_since = time.monotonic()
        elif time.monotonic() - self._stalled_since > PLACEMENT_SECONDS:
            self._stalled_since = None
            found = f"Only {placed} of {self._count} actors" if self._count else "No actor"
            raise ClusterError(
                f"{found} found a free CPU within {PLACEMENT_SECONDS:g} s. Other work holds the "
                "CPUs, or nodes were lost: look at `ray status`, then free some CPUs or add nodes."
            ) from next(iter(self._start_errors), None)

    def _settle(self, reply: Reply) -> None:
        """Take in one reply, and move its actor on: from placed to built to idle."""
        member = reply.member
        if member not in self._members:
            return
        if (loss := reply.loss()) is not None:
            self._replace(member, loss)
            return
        self._stalled_since = None
        result = reply.result()
        if reply.job is not None:
            member.jobs.remove(reply.job)
            member.brisk = reply.arrived - member.busy_since < SHORT_JOB_SECONDS
            member.busy_since = reply.arrived
            reply.job.finish(result)
            self._offer(member)
        elif isinstance(result, Failure):
            self._dismiss(member)
            self._give_up(result.exception(), fatal=self._count is not None)
        elif member.node is None:
            member.node = result
            self._expect(member, member.handle.build.remote(*self._build))
        else:
            member.built = True
            self._offer(member)

    def _offer(self, member: Member) -> None:
        self._brisk.pop(member, None)
        if not member.jobs:
            self._idle[member] = None
        elif member.brisk:
            self._brisk[member] = None

    def _take_census(self) -> None:
        """Dismiss the actors of dead nodes, and start some on new ones."""
        try:
            nodes = live_nodes()
        except ClusterError:
            self._head_lost = True
            raise
        self._census_due = time.monotonic() + CENSUS_SECONDS
        # Not left to their replies: a call to a node that is cut off may never end.
        for member in list(self._members):
            node = member.node or member.pinned
            if node is not None and node not in nodes:
                self._dismiss(member, "The worker's node was lost.")
                if self._count:
                    self._recruit(pinned=None, lost_builds=member.lost_builds)
        if self._count is None:
            for node in (Counter(nodes) - self._claimed_cpus).elements():
                self._claimed_cpus[node] += 1
                self._recruit(pinned=node, lost_builds=0)

    def _replace(self, member: Member, cause: BaseException) -> None:
        self._take_census()
        if member not in self._members:
            return
        self._dismiss(member, cause)
        lost_builds = 0 if member.built else member.lost_builds + 1
        if lost_builds < ATTEMPTS:
            self._recruit(member.pinned, lost_builds)
        else:
            error = ClusterError(
                f"An actor died while starting, {ATTEMPTS} times over. Check that each node "
                f"has this version of evoray and enough memory. Ray said: {cause}"
            )
            self._give_up(error, fatal=False)
        # A failing node takes idle actors too. Find them now, or they use up a job's attempts.
        while self._idle:
            suspect, _ = self._idle.popitem()
            self._expect(suspect, suspect.handle.ping.remote())

    def _dismiss(self, member: Member, cause: object = None) -> None:
        import ray

        self._members.remove(member)
        self._idle.pop(member, None)
        self._brisk.pop(member, None)
        while len(member.jobs) > 1:
            member.jobs.pop().give_back()
        if member.jobs:
            member.jobs.pop().blame(cause)
        ray.kill(member.handle)  # one that is only cut off would keep its CPU

    def _give_up(self, error: Exception, fatal: bool) -> None:
        """Do without an actor that cannot start: one unfit node must not end a night's work."""
        if fatal or not self._members:
            raise error
        self._start_errors.append(error)
