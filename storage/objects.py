"""Objects in a store that speaks S3, named by addresses such as `s3://bucket/key`."""

import configparser
import functools
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from typing import Any

from ..runtime.errors import EvorayError, InputError
from ..runtime.options import option

_CONNECT_SECONDS, _SILENT_SECONDS, _ATTEMPTS = 5, 10, 2
_KEYS = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or ~/.aws/credentials"
_NO_METADATA = "AWS_EC2_METADATA_DISABLED"
_ENVIRONMENT_LOCK = threading.RLock()


class StoreError(EvorayError):
    """The object store could not be reached, or refused. The message says what to check."""


def address_of(path: object) -> str | None:
    """The address, if `path` is one. `Path` makes `s3:/` of `s3://`, so that counts too."""
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    # A URL of another scheme that holds keys is refused too, or a message would show it as a path.
    if not (isinstance(text, str) and re.match(r"(?i)s3:/|\w+:/+[^/]*:.*@", text)):
        return None
    place = text.partition(":/")[2].strip("/")
    if not re.fullmatch(r"[\w.-]+(/[^\0]*)?", place) or re.search(r"\?.*=", place):
        # The address is not shown, since what is wrong with it may be a key.
        raise InputError(
            "An address must be s3://BUCKET/PATH, without keys, a port or a query. Keys go in "
            f"{_KEYS}, and a server in AWS_ENDPOINT_URL."
        )
    return f"s3://{place}"


def source_of(path: str | os.PathLike[str]) -> str:
    """A file's path or an object's address, as messages and results give it."""
    return address_of(path) or os.fspath(path)


def without_keys(text: str) -> str:
    """A message that quotes the user's input, without any keys that its URLs hold."""
    return re.sub(r"(?<=://)[^\s'\"`]*(?=@)|(?<=\?)[\w-]+=[^\s'\"`]*", "...", text)


def require_local(out: str | os.PathLike[str], name: str = "out") -> None:
    """Refuse an address as a place for output."""
    if address_of(out):
        raise InputError(
            f"{option(name)} must be on this machine. To keep a copy of a sweep in object "
            'storage, add mirror = "s3://BUCKET/PREFIX" to its study.'
        )


def is_object(address: str) -> bool:
    """Whether there is an object of exactly this address."""
    with _asking(address, "read") as (store, path):
        return store.get_file_info(path).is_file


def read_object(address: str, most_bytes: int) -> bytes:
    """An object's content. One that is absent or too large is an error."""
    with _asking(address, "read") as (store, path), store.open_input_file(path) as file:
        if file.size() > most_bytes:
            raise StoreError(f"{address} holds more than {most_bytes // 10**6:,} MB.")
        return file.read()


def write_object(address: str, content: bytes) -> None:
    """Store an object, which appears whole or not at all."""
    with (
        _asking(address, "write to") as (store, path),
        store.open_output_stream(path, None) as file,
    ):
        file.write(content)


def objects_in(folder: str, recursive: bool = True) -> list[str]:
    """The names of the objects under an address, relative to it and in order."""
    from pyarrow.fs import FileSelector

    with _asking(folder, "list") as (store, path):
        found = store.get_file_info(FileSelector(path, allow_not_found=True, recursive=recursive))
    return sorted(each.path[len(path) + 1 :] for each in found if each.is_file)


def matching_objects(pattern: str) -> list[str]:
    """The address itself if it is an object's, and else those that it matches, as `glob` would."""
    parts = pattern.split("/")
    fixed = next((k for k, part in enumerate(parts) if re.search(r"[*?[]", part)), len(parts))
    if fixed == len(parts):
        return [pattern] if is_object(pattern) else []
    folder, rest = "/".join(parts[:fixed]), parts[fixed:]
    names = objects_in(folder, recursive=len(rest) > 1 or rest == ["**"])
    if "/".join(rest) in names:
        return [pattern]
    return [f"{folder}/{name}" for name in names if _fits(name.split("/"), rest)]


def _fits(name: list[str], pattern: list[str]) -> bool:
    if not (name and pattern):
        return not name and pattern in ([], ["**"])
    visible = not name[0].startswith(".") or pattern[0].startswith(".")
    if pattern[0] == "**":
        return _fits(name, pattern[1:]) or (visible and _fits(name[1:], pattern))
    return visible and fnmatchcase(name[0], pattern[0]) and _fits(name[1:], pattern[1:])


@contextmanager
def _asking(address: str, verb: str) -> Iterator[tuple[Any, str]]:
    """The store and the path in it. Errors leave out the store's words, which may quote a key."""
    import pyarrow as pa

    endpoint, region = _endpoint_and_region()
    try:
        with _metadata_only_on_request():
            variables = frozenset(each for each in os.environ.items() if each[0].startswith("AWS_"))
            yield _client(endpoint, region, variables), address.removeprefix("s3://")
    except FileNotFoundError:
        raise StoreError(f"{address} does not exist. Check the address.") from None
    except (OSError, pa.ArrowException) as error:
        place = f"{address} at {endpoint}" if endpoint else address
        raise StoreError(f"Cannot {verb} {place}: {_cause(str(error))}.") from None


@contextmanager
def _metadata_only_on_request() -> Iterator[None]:
    """Amazon's library asks a cloud's metadata address for keys, and only a variable stops it."""
    with _ENVIRONMENT_LOCK:
        given = os.environ.get(_NO_METADATA)
        os.environ[_NO_METADATA] = "false" if (given or "").lower() == "false" else "true"
        try:
            yield
        finally:
            if given is None:
                del os.environ[_NO_METADATA]
            else:
                os.environ[_NO_METADATA] = given


def _cause(text: str) -> str:
    if "NETWORK_CONNECTION" in text:
        detail = re.search(r"curlCode: \d+, ([\w ]+)", text)
        return f"no answer{f' ({detail[1]})' if detail else ''}. Check the store and its address"
    if re.search("ACCESS_DENIED|ACCESS_KEY|SIGNATURE|status 40[13]|Token", text):
        return f"access is denied. Check the keys in {_KEYS}, and what they may do"
    if "NO_SUCH_BUCKET" in text:
        return "there is no such bucket. Make it first"
    code = re.search(r"AWS Error (\w+( \(HTTP status \d+\))?)", text)
    return f"{code[1] if code else 'the request failed'}. Check the address and AWS_REGION"


@functools.lru_cache(maxsize=1)
def _client(endpoint: str | None, region: str, _variables: object) -> Any:
    """A client keeps the profile that it was made with, so other variables make another."""
    from pyarrow import fs

    return fs.S3FileSystem(
        endpoint_override=endpoint,
        region=region,
        connect_timeout=_CONNECT_SECONDS,
        request_timeout=_SILENT_SECONDS,
        retry_strategy=fs.AwsStandardS3RetryStrategy(_ATTEMPTS),
        background_writes=False,
        allow_delayed_open=True,  # a small object then takes one request
    )


def _endpoint_and_region() -> tuple[str | None, str]:
    """Arrow finds the keys in AWS's variables and files, but not the endpoint."""
    variable, config = os.environ.get, configparser.RawConfigParser(strict=False)
    path = os.path.expanduser(variable("AWS_CONFIG_FILE") or "~/.aws/config")  # noqa: PTH111
    try:
        config.read(path)
    except (configparser.Error, UnicodeError):
        raise InputError(f"{path} is not a valid AWS configuration. Correct it.") from None
    name = variable("AWS_PROFILE") or variable("AWS_DEFAULT_PROFILE") or "default"
    profile = next((config[each] for each in (f"profile {name}", name) if each in config), {})
    service = config.get(f"services {profile.get('services')}", "s3", fallback="")
    endpoint = (
        variable("AWS_ENDPOINT_URL_S3")
        or variable("AWS_ENDPOINT_URL")
        or next(iter(re.findall(r"endpoint_url\s*=\s*(\S+)", service)), None)
        or profile.get("endpoint_url")
    )
    if endpoint and not re.fullmatch(r"https?://[^@?\s]+", endpoint):
        raise InputError("AWS_ENDPOINT_URL must be like https://HOST:PORT, without keys.")
    region = variable("AWS_REGION") or variable("AWS_DEFAULT_REGION") or profile.get("region")
    return endpoint and endpoint.rstrip("/"), region or "us-east-1"
