"""The folders that compiled code is loaded from and saved to.

Numba's cache is pickle, so loading it runs whatever it holds. No folder is used that another user
could write to.
"""

import contextlib
import functools
import grp
import os
import pwd
import stat
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numba.core import caching, config
from numba.misc.appdirs import AppDirs

from ...runtime.progress import warn_once

_FIX = "Set NUMBA_CACHE_DIR to a lasting folder that only you can write to."


@dataclass(frozen=True)
class CacheFolders:
    """`warning` is what to say if `writable` is temporary or missing."""

    read_only: list[Path]
    writable: Path | None
    warning: str | None = None


@functools.cache
def cache_folders(package: Path) -> CacheFolders:
    """For the modules in `package`: the first of Numba's usual places, or else a temporary one."""
    name = caching.InTreeCacheLocator.get_suitable_cache_subpath(package / "module.py")
    chosen: str = getattr(config, "CACHE_DIR", "")
    users = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    places = [Path(chosen, name).absolute()] if chosen else []
    places += [package / "__pycache__", *([users / name] if users.is_absolute() else [])]

    existing = filter(os.path.isdir, places)
    read_only = [each for each in existing if not _can_write(each) and _is_safe(each, package)]
    writable = next((each for each in places if _prepare(each, package)), None)
    if writable is None:
        return CacheFolders(read_only, *_temporary(name, package))
    if chosen and places[0] not in (writable, *read_only):
        warn_once(f"Not using {chosen}, which is read-only or open to other users. {_FIX}")
    return CacheFolders(read_only, writable)


def _temporary(name: str, package: Path) -> tuple[Path | None, str]:
    problem = "The folders for compiled code are read-only or open to other users"
    with contextlib.suppress(OSError):
        root = Path(tempfile.gettempdir(), f"evoray-cache-{os.geteuid()}")
        root.mkdir(mode=0o700, exist_ok=True)
        if _prepare(root / name, package):
            return root / name, f"{problem}, so new code is kept in {root}. {_FIX}"
    return None, f"{problem}, so each process compiles anew. {_FIX}"


def _prepare(folder: Path, package: Path) -> bool:
    """Make the folder if it is missing. Return whether code can be kept in it."""
    try:
        for each in (*reversed(folder.parents), folder):
            if not each.is_dir():
                each.mkdir(mode=0o755, exist_ok=True)
    except OSError:
        return False
    return _can_write(folder) and _is_safe(folder, package)


def _can_write(folder: Path) -> bool:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _is_safe(folder: Path, package: Path) -> bool:
    """Whether only this user, root and the owner of the source can change the folder's code."""
    try:
        # In a user namespace, root's files have another owner.
        owners = {os.geteuid(), 0, Path("/").stat().st_uid, package.stat().st_uid}
        files = [each for each in folder.iterdir() if each.suffix in (".nbi", ".nbc")]
        if folder.parent == package and not folder.is_symlink():
            # Whoever can replace a folder above this one can replace the source too.
            return _is_closed([folder, *files], folder, owners)
        ways = {folder, folder.resolve()}
        return all(_is_closed([*reversed(way.parents), way, *files], way, owners) for way in ways)
    except OSError:
        return False


def _is_closed(paths: list[Path], folder: Path, owners: set[int]) -> bool:
    """Check paths from the outermost in, until one keeps all other users out."""
    for path in paths:
        status = path.lstat()
        if status.st_uid not in owners:
            return False
        if stat.S_ISLNK(status.st_mode):
            continue
        # In a folder such as /tmp, others can add entries but cannot replace ours.
        sticky = status.st_mode & stat.S_ISVTX and path in folder.parents
        shared = status.st_mode & stat.S_IWGRP and not _is_personal(status.st_gid, status.st_uid)
        if (shared or status.st_mode & stat.S_IWOTH) and not sticky:
            return False
        if stat.S_ISDIR(status.st_mode) and not status.st_mode & (stat.S_IXGRP | stat.S_IXOTH):
            break
    return True


@functools.cache
def _is_personal(group_id: int, user_id: int) -> bool:
    """Many systems give each user a group of one, and let it write to all that the user makes."""
    try:
        group, user = grp.getgrgid(group_id), pwd.getpwuid(user_id)
    except KeyError:
        return False
    return {group.gr_name, *group.gr_mem} == {user.pw_name}


class _Files(caching.IndexDataCacheFile):
    @contextlib.contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[Any]:
        with super()._open_for_write(filepath) as file:
            mode = os.fstat(file.fileno()).st_mode
            if mode & (stat.S_IWGRP | stat.S_IWOTH):  # by the umask
                os.fchmod(file.fileno(), mode & 0o644)
            yield file


class _FilesInFolders:
    """One function's cached code. It stands in for Numba's files of a single folder."""

    def __init__(self, package: Path, name: str, stamp: Any) -> None:
        self._package, self._folders = package, (folders := cache_folders(package))
        self._read_only = [_Files(each, name, stamp) for each in folders.read_only]
        self._writable = _Files(folders.writable, name, stamp) if folders.writable else None

    def load(self, key: Any) -> Any:
        for files in self._read_only:
            # We may not be allowed to read it, or an earlier release may have written it.
            with contextlib.suppress(OSError, AttributeError, ImportError):
                if (code := files.load(key)) is not None:
                    return code
        return self._writable.load(key) if self._writable and self._usable() else None

    def save(self, key: Any, code: Any) -> None:
        if self._folders.warning:
            warn_once(self._folders.warning)
        if self._writable and self._usable():
            self._writable.save(key, code)

    def flush(self) -> None:
        if self._writable:
            self._writable.flush()

    def _usable(self) -> bool:
        # A temporary folder can be cleaned away while we run, and be made again by anyone.
        folder = self._folders.writable
        if folder is None or (folder.is_dir() and not self._folders.warning):
            return folder is not None
        return _prepare(folder, self._package)


class _Locator(caching.InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        """Numba's own method refuses a read-only folder."""


class _LastLocator(caching.InTreeCacheLocator):
    """For a plug-in's own `cache=True`, when Numba has found no folder and would raise."""

    def get_cache_path(self) -> str:
        folders = cache_folders(Path(self._py_file).absolute().parent)
        if folders.writable is None or folders.warning is None:
            raise PermissionError
        warn_once(folders.warning)
        return str(folders.writable)


caching.CacheImpl._locator_classes.append(_LastLocator)


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012 (Numba's own attribute)


class FolderCache(caching.FunctionCache):
    """Numba's cache of a function, in the folders that `cache_folders` chooses."""

    _impl_class: Any = _Implementation

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        package = Path(function.__code__.co_filename).absolute().parent
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _FilesInFolders(package, self._impl.filename_base, stamp)


def warn_if_nothing_is_precompiled() -> None:
    """Warn before any compiling, which may happen on workers whose warnings nobody sees."""
    folders = cache_folders(Path(__file__).absolute().parent)
    if folders.warning and not any(any(each.glob("*.nbi")) for each in folders.read_only):
        warn_once(folders.warning)
