"""Asking Ray's autoscaler for CPUs, and deciding whether missing CPUs are worth waiting for."""

import json
import logging
import time
from concurrent.futures import Future
from typing import Any, NamedTuple

from ..runtime.progress import Progress
from .driver import attached_gcs

# How often to add to the request. The autoscaler looks at it as often.
RENEWAL_SECONDS = 5.0

# How long a pool keeps CPUs for which it has no work.
SPARE_SECONDS = 30.0

# The most CPUs to ask for at once. More are asked for as these arrive.
_MOST_REQUESTED = 1000

_NODES_COMING = "Waiting for Ray's autoscaler to add nodes."
_NO_CPUS = "Waiting for a node to join, since the cluster has no CPUs."
_ALL_IN_USE = "Waiting for a free CPU, since all of the cluster's are in use."

_log = logging.getLogger(__name__)


class _Status(NamedTuple):
    cpus: int
    free_cpus: int
    autoscaled: bool
    coming_nodes: int


class Capacity:
    """What one pool wants of a cluster that others run and may share.

    Work that waits is shown as empty Ray tasks of one CPU. Unlike `request_resources`, they add to
    other programs' requests instead of replacing them, and Ray drops them if this process dies.
    """

    def __init__(self, progress: Progress) -> None:
        # Whoever ignores the progress must still learn why nothing happens.
        self._note = _log.warning if type(progress) is Progress else progress.note
        self._noted: set[str] = set()
        self._requests: list[tuple[Any, Future[None]]] = []
        self._empty_task: Any = None
        self._renewal_due = 0.0
        self._spare_since: float | None = None

    def request(self, cpus: int) -> None:
        """Let the autoscaler, if there is one, see that work waits for this many further CPUs."""
        import ray

        cpus = max(0, min(cpus, _MOST_REQUESTED))
        # A request ends when it meets a free CPU.
        self._requests = [(task, future) for task, future in self._requests if not future.done()]
        while len(self._requests) > cpus:
            ray.cancel(self._requests.pop()[0])
        if len(self._requests) < cpus and time.monotonic() >= self._renewal_due:
            first, status = not self._renewal_due, _read_status()
            self._renewal_due = time.monotonic() + RENEWAL_SECONDS
            if not status.cpus:
                self._note_once(_NODES_COMING if status.autoscaled else _NO_CPUS)
            elif first and not status.free_cpus:
                self._note_once(_ALL_IN_USE)
            if status.autoscaled and not status.free_cpus:
                options: Any = {"num_cpus": 1, "max_retries": 0, "enable_task_events": False}
                self._empty_task = self._empty_task or ray.remote(**options)(lambda: None)
                tasks = [self._empty_task.remote() for _ in range(cpus - len(self._requests))]
                self._requests += [(task, task.future()) for task in tasks]

    def surplus(self, cpus: int) -> int:
        """How many of these CPUs without work to give back. A short lull does not count."""
        if cpus <= 0:
            self._spare_since = None
        elif self._spare_since is None:
            self._spare_since = time.monotonic()
        elif time.monotonic() - self._spare_since >= SPARE_SECONDS:
            return cpus
        return 0

    def worth_waiting(self, cpus: int) -> bool:
        """Whether a pool that needs this many CPUs may yet get them. If so, tell the user why."""
        status = _read_status()
        if status.coming_nodes:
            self._note_once(_NODES_COMING)
        elif status.cpus >= cpus and not status.free_cpus:
            self._note_once(_ALL_IN_USE)
        else:
            return False
        return True

    def _note_once(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            self._note(text)


def _read_status() -> _Status:
    """The cluster as either version of the autoscaler reports it."""
    from ray._private.ray_constants import DEBUG_AUTOSCALING_STATUS
    from ray.core.generated import autoscaler_pb2

    messages: Any = autoscaler_pb2
    with attached_gcs() as (gcs, timeout):
        reply = messages.GetClusterStatusReply.FromString(gcs.get_cluster_status(timeout))
        text = gcs.internal_kv_get(DEBUG_AUTOSCALING_STATUS.encode(), None, timeout)
    nodes = [n for n in reply.cluster_resource_state.node_states if n.status != messages.DEAD]
    first, second = json.loads(text or "{}").get("autoscaler_report", {}), reply.autoscaling_state
    # A cluster started by hand reports too, with node types named after the nodes' ids.
    managed = any(not kind.startswith("node_") for kind in first.get("active_nodes", ()))
    coming = len(first.get("pending_nodes", ())) + sum(first.get("pending_launches", {}).values())
    coming += len(second.pending_instances) + sum(r.count for r in second.pending_instance_requests)
    return _Status(
        cpus=sum(int(node.total_resources.get("CPU", 0)) for node in nodes),
        free_cpus=sum(int(node.available_resources.get("CPU", 0)) for node in nodes),
        autoscaled=managed or any(node.instance_id for node in nodes),
        coming_nodes=coming,
    )
