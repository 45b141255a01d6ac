"""HTTP requests to a head's Jobs port.

Ray's `JobSubmissionClient` is not used: it has no time limits, follows redirects and proxy
variables with the token, and takes a second to import. urllib3 reads no proxy variables, so
with redirects off the token goes to the named host alone.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from http.client import BadStatusLine, RemoteDisconnected
from typing import Any
from urllib.parse import urlsplit

import urllib3
from urllib3.exceptions import ConnectTimeoutError, HTTPError, LocationValueError, SSLError

from ...runtime.errors import ClusterError, EvorayError, InputError
from ..address import CONNECT_SECONDS, unreachable_error
from ..tokens import find_token, token_error

# How long a head that has taken a request may stay silent.
ANSWER_SECONDS = 60.0

_BLOCK_BYTES = 1 << 20
_VERSION_PATH = "/api/version"
_EXAMPLE = "such as http://10.0.0.5:8265"


class JobsPort:
    """The Jobs port at `url`. Making one checks that it answers, and accepts our token."""

    def __init__(self, url: str) -> None:
        _check_url(url)
        self.url = url.rstrip("/")
        token = find_token()
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        about = self.call("GET", _VERSION_PATH)
        if not isinstance(about, dict) or "ray_version" not in about:
            raise self._wrong_port_error()

    def call(self, method: str, path: str, body: object = None) -> Any:
        """The JSON answer to a request, or None if it is empty. Bytes are sent as they are."""
        answer = b"".join(self.stream(method, path, body))
        try:
            return json.loads(answer) if answer else None
        except ValueError:
            raise self._wrong_port_error() from None

    def stream(self, method: str, path: str, body: object = None) -> Iterator[bytes]:
        """The answer to a request, block by block."""
        content = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        # urllib3 applies the time limit for connecting to the sending of the body too.
        connect = CONNECT_SECONDS if content is None else ANSWER_SECONDS
        timeout = urllib3.Timeout(connect=connect, read=ANSWER_SECONDS)
        try:
            with (
                urllib3.PoolManager(headers=self._headers, retries=False, timeout=timeout) as pool,
                pool.request(
                    method, self.url + path, content, redirect=False, preload_content=False
                ) as response,
            ):
                if response.status != 200:
                    raise self._status_error(response, path)
                yield from response.stream(_BLOCK_BYTES)
        except HTTPError as error:
            raise self._transport_error(error) from None

    def _wrong_port_error(self) -> InputError:
        return InputError(
            f"What answers at {self.url} is not Ray's Jobs port. That is 8265 by default; "
            "6379 is the head's own port, which takes no URL."
        )

    def _status_error(self, response: urllib3.BaseHTTPResponse, path: str) -> EvorayError:
        if response.status in (401, 403):
            return token_error(self.url)
        if path == _VERSION_PATH and response.status < 500:
            return self._wrong_port_error()
        lines = response.read(_BLOCK_BYTES).decode(errors="replace").strip().splitlines()
        reason = lines[-1][:300] if lines else response.reason
        return ClusterError(f"The Ray cluster at {self.url} answered {response.status}: {reason}")

    def _transport_error(self, error: HTTPError) -> EvorayError:
        cause = error.__cause__ or error.args[-1]
        if isinstance(error, SSLError):
            return ClusterError(
                f"No secure connection to {self.url} ({cause}). Ray itself serves http://."
            )
        if isinstance(error, ConnectTimeoutError | LocationValueError):  # refusals too
            return unreachable_error(self.url, cause)
        if isinstance(cause, BadStatusLine) and not isinstance(cause, RemoteDisconnected):
            return self._wrong_port_error()
        return ClusterError(
            f"{self.url} stopped answering ({cause}). Check that this is the Jobs port "
            "(8265 by default) and that the head is running, then try again."
        )


def _check_url(url: str) -> None:
    if any(sign in url for sign in "@?#"):  # not quoted, since it may hold a secret
        raise InputError(f"Give the Jobs URL alone, {_EXAMPLE}. A token goes in RAY_AUTH_TOKEN.")
    with suppress(ValueError):
        parts = urlsplit(url)
        plain = url.isascii() and url.isprintable() and " " not in url
        if plain and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return
    raise InputError(
        f"{url!r} is not a Jobs URL. Give http://, the head's host and its Jobs port, {_EXAMPLE}."
    )
