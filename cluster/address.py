"""Finding a cluster's address, and checking it first: Ray retries a dead one for many minutes."""

import os
import re
import socket

from ..runtime.errors import ClusterError, InputError

CONNECT_SECONDS = 4
ADDRESS_VARIABLE = "RAY_ADDRESS"

_HOST_AND_PORT = re.compile(r"(?:(?P<name>[\w.-]+)|\[(?P<ipv6>[\da-fA-F:.]+)\]):(?P<port>\d{1,5})")


def named_address() -> str | None:
    """What RAY_ADDRESS holds, unless that asks for a new cluster. It may be a URL."""
    text = os.environ.get(ADDRESS_VARIABLE, "").strip()
    return None if text in ("", "local") else text


def joinable_address() -> str | None:
    """The same, unless it is the URL of a Jobs port or of Ray Client, which take no driver."""
    return None if "://" in (named_address() or "") else named_address()


def split_address(address: str) -> tuple[str, int]:
    """The host and port of `address`."""
    match = _HOST_AND_PORT.fullmatch(address)
    if "://" in address:  # not quoted, since a URL may hold a secret
        raise InputError(
            "This takes the head's host:port, such as 10.0.0.5:6379, and not a URL. "
            "The Jobs URL is for `evoray submit`, `evoray jobs` and `evoray doctor`."
        )
    if match is None or not 0 < int(match["port"]) < 65536:
        raise InputError(
            f"{address!r} is not the address of a Ray cluster. Give the head's host:port "
            "as `ray start --head` prints it, such as 10.0.0.5:6379, or 'auto'."
        )
    return match["name"] or match["ipv6"], int(match["port"])


def reachable_address(address: str) -> str:
    """`address`, with "auto" looked up, once something is known to listen there."""
    if address == "auto":
        address = _find_local_cluster()
    endpoint = split_address(address)
    try:
        with socket.create_connection(endpoint, timeout=CONNECT_SECONDS) as connection:
            jobs_port = _speaks_http(connection)
    except (OSError, UnicodeError) as error:
        raise unreachable_error(address, error) from None
    if jobs_port:
        raise InputError(
            f"{address} speaks HTTP, so it is not the head's own port (6379 by default). "
            f"If it is the Jobs port, `evoray submit` and `doctor` take it as http://{address}."
        )
    return address


def unreachable_error(address: str, cause: object) -> ClusterError:
    """The error for an address that takes no connection."""
    return ClusterError(
        f"Nothing answers at {address} ({cause}). Check the host and port, "
        "and that the cluster's head is running."
    )


def _speaks_http(connection: socket.socket) -> bool:
    """Whether this is an HTTP port, as the Jobs port is. The head's own port speaks gRPC."""
    try:
        connection.settimeout(1)
        connection.sendall(b"GET /api/gcs_healthz HTTP/1.0\r\n\r\n")
        return connection.recv(5) == b"HTTP/"
    except OSError:
        return False


def _find_local_cluster() -> str:
    from unittest.mock import patch

    from ray._private.services import get_ray_address_from_environment

    try:
        with patch.dict(os.environ, {ADDRESS_VARIABLE: joinable_address() or ""}):
            return get_ray_address_from_environment("auto", None)
    except ConnectionError:
        raise ClusterError(
            "No Ray cluster is running on this machine. Give its head's host:port, "
            "or leave the address out to start a local cluster."
        ) from None
