"""Choosing the cluster: a private one, one at an address, or the caller's own."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from ..runtime.errors import ClusterError, InputError
from ..runtime.options import option
from ..runtime.progress import Progress
from .address import ADDRESS_VARIABLE, joinable_address, named_address, split_address
from .capacity import Capacity
from .driver import attached, cpus_by_node, import_ray
from .head.private import private_head
from .pool.pool import Pool
from .pool.supervisor import ActorSupervisor
from .raylet import raylet_watched, require_raylet

State = TypeVar("State")


@dataclass(frozen=True)
class Cluster:
    """The cluster that this process is attached to. `private` says that evoray started it."""

    private: bool
    progress: Progress

    @property
    def cores(self) -> int:
        """The CPUs of the nodes now alive, busy or not."""
        return sum(cpus_by_node().values())

    def put(self, table: object) -> Any:
        """Copy `table` into the object store, and return Ray's `ObjectRef` to it.

        The copy lies on the driver's node, so it survives the loss of any other. Actors read it in
        place. It is freed once the reference and the tasks that use it are gone.
        """
        import ray
        from ray.exceptions import ObjectStoreFullError, OutOfDiskError

        require_raylet()
        try:
            return ray.put(table)
        except (ObjectStoreFullError, OutOfDiskError) as error:
            raise ClusterError(
                "Ray's object store has no room for the data, and cannot spill to disk. "
                "Free some space for temporary files, then run again."
            ) from error

    @contextmanager
    def actors(
        self, build: Callable[[Any], State], table: object, count: int | None = None
    ) -> Iterator[Pool[State]]:
        """A pool of `count` actors of one CPU each (None: one a core), for the block's length.

        `table` goes into the object store once. Each actor reads it in place and keeps
        `build(table)` as its state. Entering waits until every actor has done so.
        """
        cores = self.cores
        if count is None and cores == 0:
            raise ClusterError("The Ray cluster has no CPUs. Start a worker node, then run again.")
        if count is not None and not 1 <= count <= cores:
            raise InputError(
                f"Cannot place {count} actors on a cluster of {cores} CPUs. "
                "Ask for at least one and at most one a CPU, or add nodes."
            )
        arguments = (None if table is None else self.put(table),)
        with closing(
            ActorSupervisor(build, arguments, count or cores, self._capacity())
        ) as supervisor:
            supervisor.start()
            yield Pool(supervisor)

    @contextmanager
    def workers(self, build: Callable[[], State]) -> Iterator[Pool[State]]:
        """An elastic pool of one actor a CPU, which follows the nodes as they come and go.

        Each actor keeps `build()` as its state. Entering waits until the first has done so. A
        node on which `build` fails is left out. If it fails everywhere, its error is raised.
        """
        with closing(ActorSupervisor(build, (), None, self._capacity())) as supervisor:
            supervisor.start()
            yield Pool(supervisor)

    def _capacity(self) -> Capacity | None:
        return None if self.private else Capacity(self.progress)


@contextmanager
def connect(
    workers: int | None = None, address: str | None = None, progress: Progress | None = None
) -> Iterator[Cluster]:
    """Use a Ray cluster for the length of the block, and tell `progress` which.

    With an address (host:port or "auto"), join that cluster and leave it running. With `workers`,
    start a private one of that many CPUs on loopback. Nothing is left of it afterwards, however
    this process ends. With neither, join the cluster that RAY_ADDRESS names, or else start a
    private one with every core that this process may use. If the caller has called `ray.init`
    already, use that cluster as it is, whatever `workers` says.

    The caller's environment and signal handlers stay as they were.
    """
    _check_arguments(workers, address)
    progress, private = progress or Progress(), False
    with ExitStack() as stack:
        if "ray" in sys.modules and sys.modules["ray"].is_initialized():
            _check_same_cluster(address)
            progress.note("Using the Ray cluster that this process has joined.")
            stack.enter_context(raylet_watched())
        elif address is not None:
            progress.note(f"Joining the Ray cluster at {address}.")
            import_ray()
            stack.enter_context(attached(address, credentials={}))
        elif workers is None and (named := joinable_address()):
            progress.note(f"Joining the Ray cluster at {named}, which {ADDRESS_VARIABLE} names.")
            stack.enter_context(_attached_by_default(named))
        else:
            note_unused_cluster(workers, progress)
            progress.note("Starting Ray.")
            head, private = stack.enter_context(private_head(workers)), True
            import_ray()  # while the head starts
            stack.enter_context(attached(head.wait_for_address(), head.credentials))
        yield Cluster(private, progress)


def note_unused_cluster(workers: int | None, progress: Progress) -> None:
    """Say that work stays on this machine, if RAY_ADDRESS names a cluster."""
    if workers is not None and joinable_address():
        progress.note(
            f"With {option('workers', workers)} the work stays on this machine, and the cluster "
            f"that {ADDRESS_VARIABLE} names is not used."
        )
    elif workers is None and named_address():  # not quoted, since a URL may hold a secret
        progress.note(
            f"{ADDRESS_VARIABLE} holds a URL, so the work stays on this machine. To use that "
            "cluster, give its Jobs URL to `evoray submit`, or on one of its nodes give "
            f"{option('address', 'auto')}."
        )


def cluster_to_check(progress: Progress) -> str | None:
    """The head's port or the Jobs URL that RAY_ADDRESS names, for a command that takes either."""
    named = named_address()
    if named and (joinable_address() or named.startswith(("http://", "https://"))):
        progress.note(f"Checking the cluster that {ADDRESS_VARIABLE} names.")
        return named
    note_unused_cluster(None, progress)
    return None


@contextmanager
def _attached_by_default(address: str) -> Iterator[None]:
    """Join a cluster that the caller did not name, and may not know of."""
    with ExitStack() as stack:
        try:
            _check_arguments(None, address)
            import_ray()
            stack.enter_context(attached(address, credentials={}))
        except (ClusterError, InputError) as error:
            raise type(error)(
                f"{error}\nThe address is from {ADDRESS_VARIABLE}. Unset that to use this "
                "machine alone."
            ) from error.__cause__
        yield


def _check_arguments(workers: int | None, address: str | None) -> None:
    if workers is not None and address is not None:
        raise InputError("Give either a number of local workers or a cluster's address, not both.")
    if workers is not None and workers < 1:
        raise InputError(f"A local cluster needs at least 1 worker, not {workers}.")
    if address is not None and address != "auto":
        split_address(address)


def _check_same_cluster(address: str | None) -> None:
    import ray

    current = ray.get_runtime_context().gcs_address
    if address not in (None, "auto", current):
        raise InputError(
            f"This process is attached to the Ray cluster at {current}, so it cannot join "
            f"{address}. Leave the address out to use the first, or call ray.shutdown()."
        )
