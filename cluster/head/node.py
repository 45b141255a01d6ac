"""Making this process a long-running node of a cluster: its head, or a worker."""

import ipaddress
import json
import os
import signal
import socket
import sys
from pathlib import Path
from typing import NoReturn

from ...runtime.errors import ClusterError, InputError
from ...runtime.options import option
from ...runtime.signals import stop_on_signals
from ..address import reachable_address, split_address
from ..jobs.in_job import RESULTS_VARIABLE, results_root
from ..node_info import own_versions, registered_nodes
from ..tokens import find_token
from .private import SUPERVISOR, node_environment
from .supervisor import (
    DRAIN_VARIABLE,
    INLINE_MESSAGE_BYTES,
    LOOPBACK_ONLY,
    OBJECT_STORE_BYTES,
    STOP_SIGNALS,
    private_home,
    usable_cores,
)

PORT, JOBS_PORT = 6379, 8265
_AGENT_PORT = 52365  # Ray's default, where health checks look for it

_Launch = tuple[dict[str, object], dict[str, str]]  # the options of `ray start`, and variables


def run_node(
    *,
    join: str | None = None,
    host: str | None = None,
    cpus: int | None = None,
    port: int | None = None,
    jobs_port: int | None = None,
    results: str | os.PathLike[str] | None = None,
) -> NoReturn:
    """Replace this process with a Ray node of `cpus` cores (None: all), until it gets a signal.

    With `join`, a head's host:port, the node is a worker. Otherwise it is a head, which listens on
    `port` and `jobs_port` and keeps its jobs' sweeps in `results`. `host` is this machine's name
    or address as other nodes reach it; a head without one serves this machine alone.

    The node requires the token in RAY_AUTH_TOKEN, and sends nothing outside its cluster.
    """
    if cpus is not None and cpus < 0:
        raise InputError(f"{option('cpus')} must be 0 or more, not {cpus}.")
    if join is not None and (port, jobs_port, results) != (None, None, None):
        names = ", ".join(map(option, ("port", "jobs_port", "results")))
        raise InputError(f"Only a head takes {names}. Leave out those or {option('join')}.")
    if (token := find_token()) is None:
        raise InputError(
            "A node needs a token, since whoever reaches it can run code on it. Leave "
            "RAY_AUTH_MODE unset, and give every node and client the same one: "
            "export RAY_AUTH_TOKEN=$(openssl rand -hex 32)"
        )
    if join is None:
        ports = (PORT if port is None else port, JOBS_PORT if jobs_port is None else jobs_port)
        options, variables = _head(host, *ports, Path(results or results_root()).absolute())
    else:
        options, variables = _worker(host, join)
    options |= {
        "log-color": "false",
        "num-cpus": usable_cores() if cpus is None else cpus,
        "num-gpus": 0,
        "object-store-memory": OBJECT_STORE_BYTES,
        # Any free ports, so that several nodes can share a machine.
        "min-worker-port": 0,
        "max-worker-port": 0,
    }
    try:
        socket.create_server((str(options["node-ip-address"]), _AGENT_PORT)).close()
    except OSError:
        options["dashboard-agent-listen-port"] = 0
    variables |= {
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": token,
        # Ray would wait for its actors to end, which a sweep's do not. Their work is redone.
        DRAIN_VARIABLE: os.environ.get(DRAIN_VARIABLE) or "0",
        # Jobs call `python3`, which must be this one.
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
    }
    command = [*SUPERVISOR, "node"]
    command += [f"--{key}" if each is True else f"--{key}={each}" for key, each in options.items()]
    sys.stdout.flush()
    variables = node_environment() | variables
    # Handlers do not outlast the exec, but a blocked signal waits for the supervisor's.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        with stop_on_signals() as check:
            check()  # Ray's own code may have swallowed an earlier one
            os.execve(sys.executable, command, variables)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _head(host: str | None, port: int, jobs_port: int, results: Path) -> _Launch:
    ip = _own_ip(host or "127.0.0.1")
    if port == jobs_port:
        raise InputError(f"{option('port')} and {option('jobs_port')} must differ.")
    _require_free_port(ip, port, option("port"))
    _require_free_port(ip, jobs_port, option("jobs_port"))
    # This folder is never removed: a starting head that lacked it would call cloud addresses.
    home = results / ".home"
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        variables = private_home(home) | {RESULTS_VARIABLE: str(results)}
    except OSError as error:
        raise InputError(
            f"Cannot write to {results}: {error.strerror}. Choose another {option('results')}."
        ) from None
    options: dict[str, object] = {
        "head": True,
        "node-ip-address": ip,
        "port": port,
        "include-dashboard": "true",
        "dashboard-host": ip,
        "dashboard-port": jobs_port,
        "system-config": json.dumps({"max_direct_call_object_size": INLINE_MESSAGE_BYTES}),
    }
    if ipaddress.ip_address(ip).is_loopback:
        return options | {"dashboard-agent-listen-port": 0}, variables | LOOPBACK_ONLY
    return options, variables


def _worker(host: str | None, join: str) -> _Launch:
    with socket.create_connection(split_address(reachable_address(join))) as connection:
        local_ip, (head_ip, port, *_) = connection.getsockname()[0], connection.getpeername()
    # Pass on the IP address, or each of Ray's processes would look the name up again.
    address = f"[{head_ip}]:{port}" if ":" in head_ip else f"{head_ip}:{port}"
    ip = _own_ip(host) if host else local_ip
    if ipaddress.ip_address(ip).is_loopback:
        raise InputError(
            f"Nodes cannot join over loopback. Start the head with {option('host')} and an address "
            f"that other machines reach, and give that address to {option('join')}."
        )
    head = next((node for node in registered_nodes(address) if node.head), None)
    own = own_versions()
    if head is None:
        raise ClusterError(f"The head at {address} is still starting. Try again in a moment.")
    if (head.python, head.ray) != (own["python"], own["ray"]):
        raise ClusterError(
            f"The head runs Python {head.python} and Ray {head.ray}, and this machine Python "
            f"{own['python']} and Ray {own['ray']}. Install the same on both."
        )
    variables = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
    return {"address": address, "node-ip-address": ip}, variables


def _own_ip(host: str) -> str:
    try:
        with socket.create_server((host, 0)) as server:
            ip = server.getsockname()[0]
    except (OSError, TypeError, UnicodeError):
        ip = None
    if ip in (None, "0.0.0.0"):
        raise InputError(
            f"{option('host', host)} is not one of this machine's names or IPv4 addresses. "
            "Give the one by which the other nodes reach it."
        )
    return ip


def _require_free_port(ip: str, port: int, port_option: str) -> None:
    if not 0 < port < 65536:
        raise InputError(f"{port_option} must be from 1 to 65535, not {port}.")
    try:
        socket.create_server((ip, port)).close()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {ip}:{port}: {os.strerror(error.errno or 0)}. "
            f"Stop the head that runs there, or choose another {port_option}."
        ) from None
