"""Keeping a pool's actors alive: starting them, handling their replies and replacing lost ones."""

import logging
import queue
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from ...runtime.errors import ClusterError
from ...runtime.options import keeping_spelling
from ...runtime.signals import signals_deferred
from ..capacity import Capacity
from ..driver import cpus_by_node
from .actor import ONE_THREAD, Actor
from .batch import ATTEMPTS, Call
from .chunk import Chunk
from .deaths import Loss
from .records import ActorRecord, Reply
from .serialization import Failure, pickled

# How long to wait for a CPU that there is no reason to expect, and when to look for a reason.
PLACEMENT_SECONDS = 30.0
INQUIRY_SECONDS = 20.0

# How often to look for nodes that have come or gone.
NODE_POLL_SECONDS = 1.0

# An actor that owes a report on a chunk for this many polls is frozen. Polls are counted, and not
# seconds, so that no actor is blamed for a driver that was suspended.
SILENT_POLLS = 180

_log = logging.getLogger(__name__)


class ActorSupervisor:
    """Keeps `count` actors alive. With None, it keeps one on each CPU of each live node.

    Each keeps `build(*arguments)` as its state. Ray's own `max_restarts` is not used: it would keep
    a task waiting for a node that may never return, while other actors are idle. A private cluster
    has no `capacity`. On any other, the actors follow the number of tasks that are `left`.
    """

    def __init__(
        self,
        build: Callable[..., Any],
        arguments: Sequence[Any],
        count: int | None,
        capacity: Capacity | None,
    ) -> None:
        import ray

        # A private head has the thread limits already, and a runtime environment is slow to start.
        limits = {} if capacity is None else {"runtime_env": {"env_vars": ONE_THREAD}}
        options: Any = {"num_cpus": 1, "enable_task_events": False, **limits}
        self._actor_class: Any = ray.remote(**options)(Actor)
        self._build = (pickled(keeping_spelling(build)), *arguments)
        self._count, self._capacity = count, capacity
        self.left, self.more_may_follow = 1, False
        self._actors: set[ActorRecord] = set()
        self._claimed_cpus: Counter[str] = Counter()
        self._start_errors: list[Exception] = []
        self._idle: dict[ActorRecord, None] = {}  # an ordered set
        # Waiting here, not in ray.wait, lets signal handlers run and raise as they do anywhere.
        self._replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        self._next_node_poll = 0.0
        self._stalled_since: float | None = None
        self._head_lost = False
        self._closed = False

    @property
    def size(self) -> int:
        """The number of actors that the supervisor tries to keep."""
        return self._count or len(self._actors)

    def start(self) -> None:
        """Create the actors. Wait until all of a fixed number are built, or else the first."""
        for _ in range(self._count or 0):
            self._start_actor(required_node=None, lost_builds=0)
        while not self._idle or (self._count and len(self._idle) < len(self._actors)):
            self.poll(wait=True)

    def free_actor(self) -> ActorRecord | None:
        """An idle actor, if there is one."""
        return next(reversed(self._idle), None)

    def send(self, actor: ActorRecord, call: Call) -> None:
        """Have `actor` work on `call`. Later polls give the call its replies."""
        method, arguments = call.request()
        request = getattr(actor.handle, method).remote(*arguments)
        actor.call, actor.silent_polls = call, 0
        self._idle.pop(actor, None)
        self._watch(actor, request, call)

    def poll(self, wait: bool) -> None:
        """Handle new replies and changes of nodes. With `wait`, wait briefly for a reply first."""
        if self._closed:
            raise ClusterError("This pool is closed. Use it inside its `with` block.")
        if time.monotonic() >= self._next_node_poll:
            self._poll_nodes()
            self._replace_frozen_actors()
        if wait:
            self._await_reply()
        while not self._replies.empty():
            self._handle_reply(self._replies.get())
        # Warn only once another actor is built. If none ever is, the error is raised instead.
        if self._start_errors and any(actor.built for actor in self._actors):
            _log.warning("Continuing without an actor that cannot start: %r", self._start_errors[0])
            self._start_errors.clear()

    def close(self) -> None:
        """End the actors, busy or not, and release the build's arguments."""
        import ray

        with signals_deferred():
            self._closed = True
            if not self._head_lost and ray.is_initialized():
                for actor in self._actors:
                    ray.kill(actor.handle)
                if self._capacity:
                    self._capacity.request(0)
            self._actors.clear()
            self._idle.clear()
            self._build = ()
            self._replies = queue.SimpleQueue()

    def _start_actor(self, required_node: str | None, lost_builds: int) -> None:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        placed = self._actor_class
        if required_node is not None:
            affinity = NodeAffinitySchedulingStrategy(required_node, soft=False)
            placed = placed.options(scheduling_strategy=affinity)
        actor = ActorRecord(placed.remote(), required_node, lost_builds)
        self._actors.add(actor)
        self._stalled_since = None
        self._watch(actor, actor.handle.ping.remote())

    def _watch(self, actor: ActorRecord, request: Any, call: Call | None = None) -> None:
        replies = self._replies
        request.future().add_done_callback(lambda future: replies.put(Reply(actor, call, future)))

    def _await_reply(self) -> None:
        if self._count and not self._actors:
            raise ClusterError("This pool has no actors left. Open a new one.")
        try:
            reply = self._replies.get(timeout=NODE_POLL_SECONDS)
        except queue.Empty:
            self._check_placement()
        else:
            self._handle_reply(reply)

    def _check_placement(self) -> None:
        """Raise if no actor has been busy, and no CPU has been given or expected, for too long."""
        placed, now = self._placed(), time.monotonic()
        # A pool that holds some CPUs must not wait for more: another may be doing the same.
        capacity = None if placed else self._capacity
        if placed > len(self._idle):
            self._stalled_since = None
        elif self._stalled_since is None or (
            capacity
            and now - self._stalled_since > INQUIRY_SECONDS
            and capacity.worth_waiting(self._count or 1)
        ):
            self._stalled_since = now
        elif now - self._stalled_since > PLACEMENT_SECONDS:
            self._stalled_since = None
            found = f"Only {placed} of {self._count} actors" if self._count else "No actor"
            raise ClusterError(
                f"{found} found a free CPU within {PLACEMENT_SECONDS:g} s, and no node is on its "
                "way. Look at `ray status`, then free some CPUs or add nodes."
            ) from next(iter(self._start_errors), None)

    def _placed(self) -> int:
        return sum(actor.node is not None for actor in self._actors)

    def _handle_reply(self, reply: Reply) -> None:
        """Hand a call its reply, or take a new actor to its next stage: placed, built, idle."""
        actor = reply.actor
        if actor not in self._actors:
            return
        if (error := reply.actor_error()) is not None:
            self._replace_actor(actor, error)
            return
        self._stalled_since = None
        result = reply.result()
        if reply.call is not None:
            if reply.call.receive(result):
                actor.call, self._idle[actor] = None, None
            else:
                self.send(actor, reply.call)
        elif isinstance(result, Failure):
            self._kill_actor(actor)
            self._report_start_error(result.exception(), fatal=self._count is not None)
        elif actor.node is None:
            actor.node, actor.log = result
            self._watch(actor, actor.handle.build.remote(*self._build))
        else:
            actor.built = True
            self._idle[actor] = None

    def _poll_nodes(self) -> None:
        """Kill the actors of dead nodes, and start actors on new nodes."""
        try:
            nodes = cpus_by_node()
        except ClusterError:
            self._head_lost = True
            raise
        self._next_node_poll = time.monotonic() + NODE_POLL_SECONDS
        # Waiting for their replies is not enough: a call to an unreachable node may never end.
        for actor in list(self._actors):
            node = actor.node or actor.required_node
            if node is not None and node not in nodes:
                self._kill_actor(actor)
                if self._count:
                    self._start_actor(required_node=None, lost_builds=actor.lost_builds)
        if self._count is None:
            self._follow_work(nodes)

    def _follow_work(self, nodes: dict[str, int]) -> None:
        """Take every CPU while tasks outnumber actors, and give back those that stay idle."""
        placed = self._placed()
        if self._capacity:
            # A new actor that has not answered probably has a CPU, and an old one has none.
            recent = time.monotonic() - PLACEMENT_SECONDS
            starting = sum(each.node is None and each.created > recent for each in self._actors)
            self._capacity.request(self.left - placed - starting)
            for actor in [*self._idle][: self._capacity.surplus(placed - self.left)]:
                self._claimed_cpus[str(actor.node)] -= 1
                self._kill_actor(actor)
        if not self._capacity or self.left > placed or (self.more_may_follow and not self._idle):
            for node in (Counter(nodes) - self._claimed_cpus).elements():
                self._claimed_cpus[node] += 1
                self._start_actor(required_node=node, lost_builds=0)

    def _replace_frozen_actors(self) -> None:
        for actor in [each for each in self._actors if isinstance(each.call, Chunk)]:
            actor.silent_polls += 1
            if actor.silent_polls > SILENT_POLLS:
                self._replace_actor(actor, "The worker stopped answering.")

    def _replace_actor(self, actor: ActorRecord, cause: object) -> None:
        self._poll_nodes()
        if actor not in self._actors:
            return
        self._kill_actor(actor, loss := Loss(cause, actor.node, actor.log))
        lost_builds = 0 if actor.built else actor.lost_builds + 1
        if lost_builds < ATTEMPTS:
            self._start_actor(actor.required_node, lost_builds)
        else:
            error = loss.error(
                f"An actor died while starting, {ATTEMPTS} times in a row.",
                "Check that each node has this version of evoray and enough memory.",
            )
            self._report_start_error(error, fatal=False)
        # Idle actors may have died too. Ping them now, or they would use up a task's attempts.
        while self._idle:
            idle, _ = self._idle.popitem()
            self._watch(idle, idle.handle.ping.remote())

    def _kill_actor(self, actor: ActorRecord, loss: Loss | None = None) -> None:
        import ray

        self._actors.remove(actor)
        self._idle.pop(actor, None)
        if actor.call is not None:
            actor.call.record_loss(loss or Loss("The worker's node was lost."))
        ray.kill(actor.handle)  # an actor that is only unreachable would keep its CPU

    def _report_start_error(self, error: Exception, fatal: bool) -> None:
        """Continue without an actor that cannot start, so that one bad node cannot end a sweep."""
        if fatal or not self._actors:
            raise error
        self._start_errors.append(error)
