"""An exception as a message: plain for bad input, with its file and line for a fault in code."""

import re
import sysconfig
import traceback
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path

from .errors import EvorayError

ENTRY_POINTS = "evoray.models"
"""The group under which installed packages, evoray too, register their models."""

_FRAME = re.compile(r'^  File "(.*)", line (\d+), in .*\n(?:    .*\n)*', re.MULTILINE)
# A worker may have evoray or Ray at another path, so installed copies are recognised by name too.
_INSTALLED = re.compile(
    r"[/\\](?:site|dist)-packages[/\\](?:evoray|ray|typer|click)[/\\]|^<frozen "
)
_TYPED_IN = ("<stdin>", "<python-input-", "<ipython-input-")


def error_message(error: BaseException) -> str:
    """Why a run failed. It shows the lines of a plug-in that led there, and none of evoray's."""
    frames = plugin_frames(error)
    if isinstance(error, EvorayError):
        return f"{error}\n{frames}".rstrip()
    whole = "".join(traceback.format_exception(error))
    return (f"{type(error).__name__}: {error}\n{frames}" if frames else whole).rstrip()


def plugin_frames(error: BaseException) -> str:
    """The part of a traceback that lies outside evoray, from a worker too. Empty if none does."""
    notes = "".join(f"{note}\n" for note in getattr(error, "__notes__", ()))
    text = notes if _FRAME.search(notes) else "".join(traceback.format_tb(error.__traceback__))
    frames = [frame for frame in _FRAME.finditer(text) if not _is_internal(frame[1])]
    libraries = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"))
    # Generated and Cython code has no absolute path, and is never a plug-in's.
    paths = [f[1] for f in frames if Path(f[1]).is_absolute() or f[1].startswith(_TYPED_IN)]
    outside_libraries = any(not path.startswith(libraries) for path in paths)
    return "".join(frame[0] for frame in frames) if outside_libraries or _has_plugin(frames) else ""


def _has_plugin(frames: list[re.Match[str]]) -> bool:
    """Whether an installed plug-in's package is among the frames."""
    packages = {point.module.partition(".")[0] for point in entry_points(group=ENTRY_POINTS)}
    packages.discard("evoray")
    return any(packages.intersection(Path(frame[1]).with_suffix("").parts) for frame in frames)


def _is_internal(path: str) -> bool:
    # In a checkout, tests and examples lie next to the source folders, but are no subpackages.
    root, file = Path(__file__).parents[1], Path(path)
    folder = file.relative_to(root).parts[0] if root in file.parents else ""
    within = folder.isidentifier() and find_spec(f"evoray.{folder}") is not None
    return within or bool(_INSTALLED.search(path)) or path.endswith("contextlib.py")
