"""Attaching this process to a running cluster, without letting Ray take the process over.

Ray has no settings for most of this, so its private names are used here, and its minor version
is pinned.
"""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from ..runtime.errors import ClusterError, EvorayError
from ..runtime.signals import signals_deferred
from .address import CONNECT_SECONDS, reachable_address
from .raylet import raylet_watched, require_raylet
from .tokens import find_token, token_error

_HEAD_LOST_SECONDS = 10
_CONNECT_VARIABLES = {
    "RAY_py_gcs_connect_timeout_s": str(CONNECT_SECONDS),
    "RAY_gcs_server_port_wait_time_s": "1",  # in fact the number of attempts
}


def import_ray() -> None:
    """Import Ray with signals deferred, because an interrupted import leaves it unusable."""
    with signals_deferred(), _environment({}):
        import ray  # noqa: F401


@contextmanager
def attached(address: str, credentials: Mapping[str, str]) -> Iterator[None]:
    """Be a driver of the cluster at `address`. `credentials` override the environment's."""
    with ExitStack() as stack:
        stack.enter_context(_ray_log_silenced())
        watching = stack.enter_context(ExitStack())  # outlasts the detaching
        address = reachable_address(address)
        with signals_deferred(), _environment({**_CONNECT_VARIABLES, **credentials}):
            stack.callback(_detach)
            _reread_environment()
            with _connect_errors_translated(address):
                _init_ray(address)
        watching.enter_context(raylet_watched())
        yield


@contextmanager
def gcs_client(address: str) -> Iterator[Any]:
    """A client of the head's Global Control Service. It works from any machine and Ray version."""
    address = reachable_address(address)
    import_ray()
    with _ray_log_silenced(), _environment(_CONNECT_VARIABLES):
        _reread_environment()
        with _connect_errors_translated(address):
            yield _connect_gcs(address)


def live_node_records(gcs: Any, timeout: float = CONNECT_SECONDS) -> list[Any]:
    """The head's record of each node now alive."""
    nodes = gcs.get_all_node_info(timeout=timeout)
    return [node for node in nodes.values() if node.state == node.ALIVE]


@contextmanager
def _ray_log_silenced() -> Iterator[None]:
    logger = logging.getLogger("ray")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _connect_errors_translated(address: str) -> Iterator[None]:
    from ray.exceptions import AuthenticationError

    try:
        yield
    except EvorayError:
        raise
    except AuthenticationError as error:
        raise token_error(address) from error
    except Exception as error:
        raise ClusterError(
            f"Could not join a Ray cluster at {address}: {error}\nCheck that this is the "
            "head's own port (6379 by default, not the dashboard's), and that it runs the "
            "same versions of Python and Ray."
        ) from error


def _connect_gcs(address: str) -> Any:
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._raylet import GcsClient  # pyright: ignore[reportAttributeAccessIssue]

    # Without a token, or with a token file that cannot be read, Ray would end this process.
    find_token()
    ensure_token_if_auth_enabled(create_token_if_missing=False)
    return GcsClient(address=address)


def _init_ray(address: str) -> None:
    from unittest.mock import patch

    import ray
    from ray._private import ray_constants, utils, worker
    from ray.job_config import JobConfig

    job = JobConfig()
    with (
        # Otherwise Ray looks up the route to a public address, to use in place of loopback.
        patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        # Otherwise Ray installs two SIGTERM handlers, one in C++ and one in Python.
        patch.object(ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),
        patch.object(utils, "set_sigterm_handler", lambda _: None),
        # This thread prints each lost worker on standard output, whatever `log_to_driver` says.
        patch.object(worker, "listen_error_messages", lambda *_: None),
        # Otherwise the files in our working directory shadow the workers' packages.
        patch.object(job, "_runtime_env_has_working_dir", lambda: True),
    ):
        _check_local_node(address)
        ray.init(address, job_config=job, log_to_driver=False, logging_level=logging.CRITICAL)


def _check_local_node(address: str) -> None:
    """A driver needs a node on its own machine. Ray waits a minute for one to appear."""
    from ray._private.services import find_node_ids

    alive = {node.node_id.hex() for node in live_node_records(_connect_gcs(address))}
    if alive.isdisjoint(find_node_ids()):
        raise ClusterError(
            f"This machine is not a node of the Ray cluster at {address}. Use `evoray submit` "
            "with its Jobs URL, run evoray on one of its nodes, or join first: "
            f"evoray node --join {address} --cpus 0"
        )


@contextmanager
def attached_gcs() -> Iterator[tuple[Any, float]]:
    """This process's client of the head, and a time limit for calls. A lost node is an error."""
    from ray._private.worker import global_worker
    from ray.exceptions import RayError

    require_raylet()
    try:
        yield global_worker.gcs_client, _HEAD_LOST_SECONDS  # pyright: ignore[reportAttributeAccessIssue]
    except RayError as error:
        raise ClusterError(
            "The Ray cluster's head no longer answers. See whether its machine is down "
            "or out of memory, then run again."
        ) from error


def attached_node_records() -> list[Any]:
    """The live nodes of this process's cluster. `ray.nodes` would hang if the head were lost."""
    with attached_gcs() as (gcs, timeout):
        return live_node_records(gcs, timeout)


def cpus_by_node() -> dict[str, int]:
    """The CPUs of each live node of this process's cluster, by the node's id."""
    nodes = attached_node_records()
    return {node.node_id.hex(): int(node.resources_total.get("CPU", 0)) for node in nodes}


def _detach() -> None:
    import ray

    with signals_deferred():
        ray.shutdown()
        _reread_environment()


def _reread_environment() -> None:
    """Make Ray read its settings and token again. By itself it reads them only once."""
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
