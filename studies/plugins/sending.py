"""Pickling a class with all that it uses of its own modules, for workers that do not have them."""

import functools
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from ...cluster.pool.serialization import pickled_by_value, unpickled
from ...runtime.errors import InputError
from ...runtime.options import option
from .fingerprint import reached
from .loader import SourceFile, imported_by, make_importable, read_source
from .own_modules import is_local
from .process_state import created_classes, recipe_for

_CACHED = type(functools.cache(abs))


def pack(kind: type) -> bytes:
    """The class as bytes. Installed libraries are only named, so every node must have them."""
    parts, imported = reached(kind)
    try:
        created = filter(_can_dump, created_classes())
        return by_value((_sources(imported), by_value([*created, kind])))
    except Exception as error:
        reason = f"{type(error).__name__}: {error}".rstrip(".")
    # Whatever uses such a part fails too, and is reached before it.
    culprit = next((name for name, value in parts[::-1] if not _can_dump(value)), "it")
    raise InputError(
        f"{kind.__name__} cannot be sent to workers, because {culprit} cannot be pickled "
        f"({reason}). Make that object inside the problem, as in its __init__, or use "
        f"{option('workers', 0)}."
    )


def unpack(name: str, packed: bytes) -> type:
    """The class that `pack` was given."""
    try:
        sources, pickled = unpickled(packed)
        make_importable(sources)
        return unpickled(pickled)[-1]
    except Exception as error:
        raise InputError(
            f"A worker cannot rebuild {name} ({type(error).__name__}: {error}). Install the same "
            f"libraries on every node, or use {option('workers', 0)}."
        ) from error


def _is_sent(name: str) -> bool:
    """Whether the module is a Python file of the user's that is not installed."""
    module = sys.modules.get(name)
    if type(module) is not ModuleType or vars(module).get("__name__") != name:
        return False
    file = vars(module).get("__file__") or ""
    return file.endswith(".py") and is_local(name, file)


def _sources(names: Iterable[str]) -> dict[str, SourceFile | None]:
    """The text of modules that functions import when called, and of those that these import."""
    queue, found = [*names], {}
    for name in queue:
        if name in found or not (module := sys.modules.get(name)) or name == "__main__":
            continue
        if _is_sent(name):
            with suppress(InputError):  # a node may still have its own copy
                found[name] = source = read_source(Path(str(module.__file__)))
                queue += [name.rpartition(".")[0], *imported_by(source, module.__package__)]
        elif any(each.startswith(f"{name}.") for each in found):
            found[name] = None  # a folder without __init__.py
    return found


def by_value(value: object) -> bytes:
    """A pickle that holds the code of the user's own modules, where others only name it."""
    modules = [module for name, module in [*sys.modules.items()] if _is_sent(name)]
    return pickled_by_value(value, modules, _reduced)


def _can_dump(value: object) -> bool:
    with suppress(Exception):
        return bool(by_value(value))
    return False


def _reduced(value: Any) -> Any:
    """A recipe for what cloudpickle refuses, or only names, or sends with too much."""
    kind = type(value)
    if kind is functools.cached_property:  # it holds a lock in Python 3.11
        return kind, (value.func,), {"attrname": value.attrname}
    if kind is _CACHED:  # it would go by name, and the function inside it can go by value
        module, name = value.__module__, getattr(value, "__qualname__", "<")
        if module == "__main__" or _is_sent(module) or "<" in name:
            return _cached, (value.__wrapped__, value.cache_parameters())
    if kind.__name__ == "_PydanticWeakRef":  # every variable around a local Settings class
        return kind, (None,)
    return recipe_for(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
