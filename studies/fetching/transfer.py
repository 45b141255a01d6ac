"""One file over HTTP, within limits of time and size, tried again where that may help."""

import io
import ipaddress
from time import monotonic, sleep
from urllib.parse import urljoin, urlsplit

import requests
import urllib3

from ...runtime.errors import InputError
from ...runtime.progress import Progress
from .errors import FetchError

# A .dly file takes 3,240 bytes a year for each element: 150 years of 40 elements are 20 MB.
MAX_BYTES = 100_000_000
_TIMEOUTS_A_TRY = 20
_LONGEST_PAUSE_SECONDS = 60
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class _Setback(Exception):
    """A failure that may pass. The server may have asked for a pause."""

    def __init__(self, reason: str, pause_seconds: int = 0) -> None:
        super().__init__(reason)
        self.pause_seconds = pause_seconds


def download(url: str, timeout: float, retries: int, progress: Progress) -> bytes:
    """The whole of a text file. The pause between tries doubles from one second."""
    tries = 0
    while True:
        tries += 1
        try:
            return _try_once(url, timeout, progress)
        except _Setback as setback:
            if tries > retries:
                raise FetchError(
                    f"Cannot download {shown(url)} after {tries} {'tries' if retries else 'try'}: "
                    f"{setback}. Check the connection and any proxy, or try again later."
                ) from None
            pause = min(max(2 ** (tries - 1), setback.pause_seconds), _LONGEST_PAUSE_SECONDS)
            progress.note(f"Try {tries} of {retries + 1} failed: {setback}. Waiting {pause} s.")
        sleep(pause)


def shown(url: str) -> str:
    """The address without any user name and password."""
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _try_once(url: str, timeout: float, progress: Progress) -> bytes:
    try:
        with requests.Session() as session:
            session.trust_env = not _is_loopback(url)  # a proxy's loopback is not ours
            session.max_redirects = 5
            session.headers["User-Agent"] = f"evoray {session.headers['User-Agent']}"
            hooks = {"response": _check_redirect}
            with session.get(url, timeout=timeout, stream=True, hooks=hooks) as answer:
                _check_status(answer, url)
                return _body(answer, url, timeout * _TIMEOUTS_A_TRY, progress)
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise _Setback(f"the server was silent for {timeout:g} s (--timeout)") from None
    except requests.exceptions.SSLError as error:
        raise FetchError(
            f"No secure connection to {shown(url)}: {_first_cause(error)}. If your network has "
            "certificates of its own, name their file in REQUESTS_CA_BUNDLE."
        ) from None
    except requests.exceptions.ProxyError as error:
        raise _Setback(f"the proxy failed ({_first_cause(error)})") from None
    except requests.ConnectionError as error:
        raise _Setback(f"no connection ({_first_cause(error)})") from None
    except urllib3.exceptions.HTTPError:
        raise _Setback("the file arrived cut short or damaged") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise FetchError(f"Cannot download {shown(url)}: {error}. Check --base-url.") from None


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_redirect(answer: requests.Response, **_: object) -> None:
    """Connect to no host that the user did not name, and never give up encryption."""
    if not answer.is_redirect:
        return
    answer.close()  # or its body would be read, whatever its size
    target = urljoin(answer.url, answer.headers["Location"])
    old, new = urlsplit(answer.url), urlsplit(target)
    if new.hostname != old.hostname or new.scheme not in (old.scheme, "https"):
        raise FetchError(
            f"{shown(answer.url)} points to {shown(target)}. If you trust that address, give the "
            "part before /all/ as --base-url."
        )


def _check_status(answer: requests.Response, url: str) -> None:
    status = f"{answer.status_code} {answer.reason}".strip()
    if answer.status_code in _PASSING_STATUSES:
        asked = answer.headers.get("Retry-After", "")
        raise _Setback(f"the server answered {status}", int(asked) if asked.isdecimal() else 0)
    if answer.status_code == 404:
        raise InputError(
            f"There is no {shown(url)}. Check the id in NOAA's ghcnd-stations.txt, and that any "
            "--base-url names the folder that holds all/."
        )
    if answer.status_code != 200:
        raise FetchError(f"{shown(url)} answered {status}. Check --base-url and any proxy.")


def _body(answer: requests.Response, url: str, seconds: float, progress: Progress) -> bytes:
    deadline, content = monotonic() + seconds, io.BytesIO()
    promised, told_mb = answer.raw.length_remaining or 0, 0
    # read1 returns what has come, so that a trickle cannot outlast the deadline.
    while piece := answer.raw.read1(1 << 16, decode_content=True):
        content.write(piece)
        if max(promised, content.tell()) > MAX_BYTES:
            raise FetchError(
                f"{shown(url)} holds more than {MAX_BYTES // 10**6} MB, far more than a station's "
                "record. Check --base-url."
            )
        if monotonic() > deadline:
            raise _Setback(f"it took over {seconds:g} s, {_TIMEOUTS_A_TRY} times --timeout")
        if promised:
            progress.advance(answer.raw.tell() // 1000, promised // 1000, "kB", url.split("/")[-1])
        elif content.tell() // 10**6 > told_mb:
            told_mb = content.tell() // 10**6
            progress.note(f"{told_mb} MB so far.")
    whole = content.getvalue()
    if whole.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise FetchError(
            f"{shown(url)} gave a web page in place of data. The service may be down, or your "
            "network may want you to sign in. Open the address in a browser to see."
        )
    if not whole.endswith(b"\n"):  # the only sign, if the server named no length
        raise _Setback("the file arrived cut short")
    return whole


def _first_cause(error: BaseException) -> str:
    while cause := error.__cause__ or error.__context__:
        error = cause
    return getattr(error, "strerror", None) or str(error)
