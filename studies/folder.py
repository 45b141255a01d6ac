"""An output folder: one writer at a time, and never another run's files."""

import fcntl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..engine import InputError
from ..engine.files import remove_drafts

LOCK_FILE = ".lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and be its only writer. The lock ends with this process, however it ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / LOCK_FILE).open("ab")
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        reason = (
            "a file is in the way" if not isinstance(error, PermissionError) else error.strerror
        )
        raise InputError(
            f"Cannot write to the folder {folder}: {reason}. Choose another --out."
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another evoray is still writing to {folder}. Wait for it to end, or choose "
                "another --out."
            ) from None
        remove_drafts(folder)
        yield


def differences(
    stored: Mapping[str, Any], wanted: Mapping[str, Any], defaults: Mapping[str, Any]
) -> list[str]:
    """How the identity of a stored run differs from the wanted one, each by name.

    A setting that did not exist when the run was stored counts as its default.
    """
    if stored["model"] != wanted["model"]:
        return [f"model is {stored['model']} there and {wanted['model']} here"]
    hashed = {"data": "the data has changed", "code": "the plug-in's code has changed"}
    pairs = [(name, stored[name], wanted[name]) for name in wanted if name != "settings"]
    settings = {**defaults, **stored["settings"]}
    pairs += [(name, settings.get(name), value) for name, value in wanted["settings"].items()]
    return [
        hashed.get(name, f"{name} is {there} there and {here} here")
        for name, there, here in pairs
        if there != here
    ]
