"""An output folder with one writer at a time."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..runtime.errors import InputError
from ..runtime.options import option
from .files import remove_temporary_files
from .objects import require_local

LOCK_FILE = ".lock"
_CHILD_LOCK_FILE = ".child.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and be its only writer. The lock ends with this process, however it ends."""
    require_local(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / LOCK_FILE).open("ab")
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        reason = error.strerror if isinstance(error, PermissionError) else "a file is in the way"
        raise InputError(
            f"Cannot write to the folder {folder}: {reason}. Choose another {option('out')}."
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another evoray is still writing to {folder}. Wait for it to end, or choose "
                f"another {option('out')}."
            ) from None
        await_child(folder)
        remove_temporary_files(folder)
        yield


def lock_for_child(folder: Path) -> IO[bytes]:
    """An open file for a child that writes on behalf of the holder of the folder's lock.

    If the holder is killed, the next one waits until the child has ended, and is not refused.
    """
    lock = (folder / _CHILD_LOCK_FILE).open("ab")
    fcntl.flock(lock, fcntl.LOCK_EX)
    return lock


def await_child(folder: Path) -> None:
    """Wait until no process has the file from `lock_for_child` open."""
    with suppress(FileNotFoundError), (folder / _CHILD_LOCK_FILE).open("r+b") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        (folder / _CHILD_LOCK_FILE).unlink()
