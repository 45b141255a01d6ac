"""Attaching this process to a running cluster, without letting Ray take the process over.

Ray has no settings for most of this, so its private names are used here, and its minor version
is pinned.
"""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from ..runtime.errors import InputError
from ..runtime.signals import signals_deferred
from .address import CONNECT_SECONDS, reachable_address
from .errors import ClusterError
from .tokens import find_token, refusal

_JOINING = {
    "RAY_py_gcs_connect_timeout_s": str(CONNECT_SECONDS),
    "RAY_gcs_server_port_wait_time_s": "1",  # in fact the number of attempts
}


def import_ray() -> None:
    """Import Ray whole: an interrupted import leaves it unusable in this process."""
    with signals_deferred(), _environment({}):
        import ray  # noqa: F401


@contextmanager
def attached(address: str, credentials: Mapping[str, str]) -> Iterator[None]:
    """Be a driver of the cluster at `address`. `credentials` override the environment's."""
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        address = reachable_address(address)
        with signals_deferred(), _environment({**_JOINING, **credentials}):
            stack.callback(_detach)
            _reread_environment()
            with _explained(address):
                _join(address)
        yield


@contextmanager
def head_records(address: str) -> Iterator[Any]:
    """A client of the head's tables. Unlike a driver, it works from any machine and version."""
    address = reachable_address(address)
    import_ray()
    with _quiet(), _environment(_JOINING):
        _reread_environment()
        with _explained(address):
            yield _gcs_client(address)


def alive_records(gcs: Any) -> list[Any]:
    """The head's record of each node now alive."""
    nodes = gcs.get_all_node_info(timeout=CONNECT_SECONDS)
    return [node for node in nodes.values() if node.state == node.ALIVE]


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("ray")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _explained(address: str) -> Iterator[None]:
    from ray.exceptions import AuthenticationError

    try:
        yield
    except (ClusterError, InputError):
        raise
    except AuthenticationError as error:
        raise refusal(address) from error
    except Exception as error:
        raise ClusterError(
            f"Could not join a Ray cluster at {address}: {error}\nCheck that this is the "
            "head's own port (6379 by default, not the dashboard's), and that it runs the "
            "same versions of Python and Ray."
        ) from error


def _gcs_client(address: str) -> Any:
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._raylet import GcsClient  # pyright: ignore[reportAttributeAccessIssue]

    # Without a token, or with a token file that cannot be read, Ray would end this process.
    find_token()
    ensure_token_if_auth_enabled(create_token_if_missing=False)
    return GcsClient(address=address)


def _join(address: str) -> None:
    import ray
    from ray._private import ray_constants, utils, worker
    from ray.job_config import JobConfig

    job = JobConfig()
    with (
        # Or Ray looks up the route to a public address, to put in the place of loopback.
        _replaced(ray_constants, "ENABLE_RAY_CLUSTER", False),
        _replaced(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        # Or Ray takes SIGTERM twice: in C++, behind Python's back, and in Python.
        _replaced(ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
        _replaced(utils, "set_sigterm_handler", lambda _: None),
        # It prints each lost worker on standard output, whatever `log_to_driver` says.
        _replaced(worker, "listen_error_messages", lambda *_: None),
        # Or whatever lies in our working directory shadows the workers' packages.
        _replaced(job, "_runtime_env_has_working_dir", lambda: True),
    ):
        _check_local_node(address)
        ray.init(address, job_config=job, log_to_driver=False, logging_level=logging.CRITICAL)


def _check_local_node(address: str) -> None:
    """A driver needs a node on its own machine. Ray waits a minute for one to appear."""
    from ray._private.services import find_node_ids

    alive = {node.node_id.hex() for node in alive_records(_gcs_client(address))}
    if alive.isdisjoint(find_node_ids()):
        raise ClusterError(
            f"This machine is not a node of the Ray cluster at {address}. Use `evoray submit` "
            "with its Jobs URL, run evoray on one of its nodes, or join first: "
            f"evoray node --join {address} --cpus 0"
        )


def live_nodes() -> dict[str, int]:
    """The CPUs of each node now alive, by its id."""
    import ray

    _check_head()
    return {
        node["NodeID"]: int(node["Resources"].get("CPU", 0))
        for node in ray.nodes()
        if node["Alive"]
    }


def _check_head() -> None:
    """Raise if the head is lost. Most of Ray's calls would wait, and then end the process."""
    from ray._private.worker import global_worker
    from ray.exceptions import RayError

    try:
        gcs: Any = global_worker.gcs_client  # pyright: ignore[reportAttributeAccessIssue]
        gcs.internal_kv_exists(b"evoray", None, timeout=10)
    except RayError as error:
        raise ClusterError(
            "The Ray cluster's head no longer answers. See whether its machine is down "
            "or out of memory, then run again."
        ) from error


def _detach() -> None:
    import ray

    with signals_deferred():
        ray.shutdown()
        _reread_environment()


def _reread_environment() -> None:
    """Ray reads its settings and its token once, perhaps long before we set them."""
    from ray import _raylet

    core: Any = _raylet  # its stub lists few of its names
    core.Config.initialize("")
    core.AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set `variables`; afterwards undo them, and whatever else Ray has set meanwhile."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)
