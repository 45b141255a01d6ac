"""HTTP requests to a head's Jobs port.

Ray's own client is not used: it has no time limits, follows redirects, and takes a second to
import. This one speaks to the named host alone.
"""

import http.client
import json
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any
from urllib.parse import SplitResult, urlsplit

from ...runtime.errors import InputError
from ..address import CONNECT_SECONDS
from ..errors import ClusterError
from ..tokens import find_token, refusal

# How long a head that has taken a request may stay silent.
ANSWER_SECONDS = 60.0

_BLOCK_BYTES = 1 << 20
_EXAMPLE = "such as http://10.0.0.5:8265"


def is_url(address: str) -> bool:
    """Whether `address` is meant as a Jobs URL, and not as the head's host:port."""
    return "://" in address


class JobsPort:
    """The Jobs port at `url`. Whatever goes wrong on the way becomes a message."""

    def __init__(self, url: str) -> None:
        self._parts = _split(url)
        self.url = url.rstrip("/")
        token = find_token()
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def call(self, method: str, path: str, body: object = None) -> Any:
        """The JSON answer to a request, or None if it is empty. Bytes are sent as they are."""
        answer = b"".join(self.stream(method, path, body))
        try:
            return json.loads(answer) if answer else None
        except ValueError:
            raise self.stranger() from None

    def stream(self, method: str, path: str, body: object = None) -> Iterator[bytes]:
        """The answer to a request, block by block."""
        content = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        with self._connection() as connection:
            connection.request(method, self._parts.path.rstrip("/") + path, content, self._headers)
            response = connection.getresponse()
            self._check(response)
            while block := response.read(_BLOCK_BYTES):
                yield block

    def stranger(self) -> InputError:
        """The error for a port on which something else answers."""
        return InputError(
            f"What answers at {self.url} is not Ray's Jobs port. That is 8265 by default; "
            "6379 is the head's own port, which takes no URL."
        )

    def _check(self, response: http.client.HTTPResponse) -> None:
        if response.status in (401, 403):
            raise refusal(self.url)
        if response.status != 200:
            said = response.read(_BLOCK_BYTES).decode(errors="replace").strip().splitlines()
            raise RequestFailed(
                f"The Ray cluster at {self.url} answered {response.status}: "
                f"{said[-1][:300] if said else response.reason}",
                response.status,
            )

    @contextmanager
    def _connection(self) -> Iterator[http.client.HTTPConnection]:
        secure = self._parts.scheme == "https"
        kind = http.client.HTTPSConnection if secure else http.client.HTTPConnection
        with closing(kind(self._parts.netloc, timeout=CONNECT_SECONDS)) as connection:
            try:
                connection.connect()
            except ssl.SSLError as error:
                raise ClusterError(
                    f"No secure connection to {self.url} ({error}). Ray itself serves http://."
                ) from None
            except (OSError, UnicodeError) as error:
                raise ClusterError(
                    f"Nothing answers at {self.url} ({error}). Check the host and port, "
                    "and that the cluster's head is running."
                ) from None
            connection.sock.settimeout(ANSWER_SECONDS)
            try:
                yield connection
            except (OSError, http.client.IncompleteRead) as error:
                raise ClusterError(
                    f"{self.url} stopped answering ({error}). Check that this is the Jobs port "
                    "(8265 by default) and that the head is running, then try again."
                ) from None
            except http.client.HTTPException:
                raise self.stranger() from None


class RequestFailed(ClusterError):
    """The port answered with an HTTP error."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


def _split(url: str) -> SplitResult:
    if any(sign in url for sign in "@?#"):  # not quoted, since it may hold a secret
        raise InputError(f"Give the Jobs URL alone, {_EXAMPLE}. A token goes in RAY_AUTH_TOKEN.")
    try:
        parts = urlsplit(url)
        plain = url.isascii() and url.isprintable() and " " not in url
        if plain and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise InputError(
        f"{url!r} is not a Jobs URL. Give http://, the head's host and its Jobs port, {_EXAMPLE}."
    )
