"""Downloading one file over HTTP, with limits on time and size, and with retries.

urllib3's `Retry` is not used. It cannot retry a streamed body that stalls or is cut short, and it
reads the body of a failed response whatever its size.
"""

import io
import ipaddress
from time import monotonic, sleep
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from ...runtime.errors import FetchError, InputError
from ...runtime.options import option
from ...runtime.progress import Progress

# A .dly file takes 3,240 bytes a year for each element: 150 years of 40 elements are 20 MB.
MAX_BYTES = 100_000_000
_TIMEOUTS_PER_TRY = 20
_LONGEST_PAUSE_SECONDS = 60
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)


class _TransientError(Exception):
    """A failure that a retry may cure. The server may have asked for a pause."""

    def __init__(self, reason: str, pause_seconds: int = 0) -> None:
        super().__init__(reason)
        self.pause_seconds = pause_seconds


def download(url: str, timeout: float, retries: int, progress: Progress) -> bytes:
    """The whole of a text file. The pause between tries doubles from one second."""
    tries = 1
    while True:
        try:
            return _try_once(url, timeout, progress)
        except _TransientError as error:
            if tries > retries:
                count = f"{tries} tries" if retries else "1 try"
                raise FetchError(
                    f"Cannot download {redacted(url)} after {count}: {error}. "
                    "Check the connection and any proxy, or try again later."
                ) from None
            pause = min(max(2 ** (tries - 1), error.pause_seconds), _LONGEST_PAUSE_SECONDS)
            progress.note(f"Try {tries} of {retries + 1} failed: {error}. Waiting {pause} s.")
        sleep(pause)
        tries += 1


def redacted(url: str) -> str:
    """The address without any user name and password."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _try_once(url: str, timeout: float, progress: Progress) -> bytes:
    address = redacted(url)
    try:
        with requests.Session() as session:
            session.trust_env = not _is_loopback(url)  # a proxy cannot reach our loopback
            session.max_redirects = 5
            session.headers["User-Agent"] = f"evoray {session.headers['User-Agent']}"
            hooks = {"response": _check_redirect}
            with session.get(url, timeout=timeout, stream=True, hooks=hooks) as response:
                _check_status(response, address)
                return _read_body(response, address, timeout * _TIMEOUTS_PER_TRY, progress)
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise _TransientError(f"no data came for {timeout:g} s ({option('timeout')})") from None
    except requests.exceptions.SSLError as error:
        raise FetchError(
            f"No secure connection to {address}: {_root_cause(error)}. If your network has "
            "certificates of its own, name their file in REQUESTS_CA_BUNDLE."
        ) from None
    except requests.exceptions.ProxyError as error:
        raise _TransientError(f"the proxy failed ({_root_cause(error)})") from None
    except requests.ConnectionError as error:
        raise _TransientError(f"no connection ({_root_cause(error)})") from None
    except urllib3.exceptions.HTTPError:
        raise _TransientError("the file arrived cut short or damaged") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise FetchError(f"Cannot get {address}: {error}. Check {option('base_url')}.") from None


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_redirect(response: requests.Response, **_: object) -> None:
    """Connect to no host that the user did not name, and never give up encryption."""
    if not response.is_redirect:
        return
    response.close()  # or its body would be read, whatever its size
    target = urljoin(response.url, response.headers["Location"])
    old, new = urlsplit(response.url), urlsplit(target)
    if new.hostname != old.hostname or new.scheme not in (old.scheme, "https"):
        raise FetchError(
            f"{redacted(response.url)} points to {redacted(target)}. If you trust that address, "
            f"give the part before /all/ as {option('base_url')}."
        )


def _check_status(response: requests.Response, url: str) -> None:
    status = f"{response.status_code} {response.reason}".strip()
    if response.status_code in _TRANSIENT_STATUSES:
        asked = response.headers.get("Retry-After", "")
        pause = int(asked) if asked.isdecimal() else 0
        raise _TransientError(f"the server answered {status}", pause)
    if response.status_code == 404:
        raise InputError(
            f"There is no {url}. Check the id in NOAA's ghcnd-stations.txt, and that any "
            f"{option('base_url')} names the folder that holds all/."
        )
    if response.status_code != 200:
        raise FetchError(f"{url} answered {status}. Check {option('base_url')} and any proxy.")


def _read_body(response: requests.Response, url: str, seconds: float, progress: Progress) -> bytes:
    deadline, content = monotonic() + seconds, io.BytesIO()
    length, reported_mb = response.raw.length_remaining or 0, 0
    # read1 returns what has arrived, so that a very slow server cannot outlast the deadline.
    while block := response.raw.read1(1 << 16, decode_content=True):
        content.write(block)
        if max(length, content.tell()) > MAX_BYTES:
            raise FetchError(
                f"{url} holds more than {MAX_BYTES // 10**6} MB, far more than a station's "
                f"record. Check {option('base_url')}."
            )
        if monotonic() > deadline:
            raise _TransientError(f"it took over {seconds:g} s (see {option('timeout')})")
        if length:
            progress.advance(response.raw.tell() // 1000, length // 1000, "kB", url.split("/")[-1])
        elif content.tell() // 10**6 > reported_mb:
            reported_mb = content.tell() // 10**6
            progress.note(f"{reported_mb} MB so far.")
    body = content.getvalue()
    if body.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise FetchError(
            f"{url} gave a web page in place of data. The service may be down, or your "
            "network may want you to sign in. Open the address in a browser to see."
        )
    if not body.endswith(b"\n"):  # the only sign of truncation without a Content-Length
        raise _TransientError("the file arrived cut short")
    return body


def _root_cause(error: BaseException) -> str:
    while cause := error.__cause__ or error.__context__:
        error = cause
    return getattr(error, "strerror", None) or str(error)
