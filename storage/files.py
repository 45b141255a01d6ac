"""Files that are replaced whole or not at all."""

import errno
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

_TEMPORARY = "evoray-draft"


def write_atomically(path: Path, content: bytes, durable: bool = True) -> None:
    """Replace a file. After a kill or on a full disk it is either old or new.

    If `durable`, that holds after a crash of the machine too.
    """
    temporary = path.with_name(f".{path.name}.{os.getpid()}.{_TEMPORARY}")
    try:
        with temporary.open("wb", buffering=0) as file:
            write_all(file.fileno(), content)
            if durable:
                os.fsync(file.fileno())
        temporary.replace(path)
    except BaseException as error:
        with suppress(OSError):
            temporary.unlink()
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    if durable:
        sync_folder(path.parent)


def write_new_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make a folder with all its files or not at all, which is cheaper than replacing each.

    It is not durable. The caller must be its only writer.
    """
    draft, name = folder.with_name(f".{folder.name}.{_TEMPORARY}-folder"), ""
    try:
        try:
            draft.mkdir(parents=True)
        except FileExistsError:  # left by a killed writer
            shutil.rmtree(draft)
            draft.mkdir()
        for name, content in files.items():
            descriptor = os.open(f"{draft}/{name}", os.O_WRONLY | os.O_CREAT, 0o666)
            try:
                write_all(descriptor, content)
            finally:
                os.close(descriptor)
        draft.rename(folder)
    except BaseException as error:
        shutil.rmtree(draft, ignore_errors=True)
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(folder / name)) from None
        raise


def write_all(descriptor: int, content: bytes) -> None:
    """Write to an open file, which may take only a part at a time."""
    rest = memoryview(content)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def remove_temporary_files(folder: Path) -> None:
    """Delete what killed writers left. The caller must be the folder's only writer."""
    for temporary in folder.glob(f".*.{_TEMPORARY}"):
        temporary.unlink()


def sync_folder(folder: Path) -> None:
    """Make a folder's list of names durable."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network and shared folders do not offer this, which is no reason to stop.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise OSError(error.errno, error.strerror, str(folder)) from None
    finally:
        os.close(descriptor)
