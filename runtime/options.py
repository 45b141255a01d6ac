"""Naming an option in a message as its caller spells it: in Python, as a flag or as a key.

Whoever takes options from a user says so around the work: the command line with `command_line`,
and a reader of a study or a book with `file_keys`. Outside both, options are Python's arguments.
"""

import json
import shlex
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any


@dataclass(frozen=True)
class _Caller:
    flags: Mapping[str, str] | None = None  # on a command line: the flags with other names
    keys: Collection[str] = field(default_factory=frozenset)
    functions: Mapping[str, str] = field(default_factory=dict)  # in Python: who takes each option
    names: Mapping[str, str] = field(default_factory=dict)  # options with another name everywhere


_CALLER: ContextVar[_Caller] = ContextVar("caller", default=_Caller())  # noqa: B039 (frozen)


def command_line(**renamed: str) -> AbstractContextManager[None]:
    """Spell options as flags inside the block. With `out="name"`, the option `out` is `--name`."""
    return _called_by(flags=renamed)


def file_keys(keys: Collection[str]) -> AbstractContextManager[None]:
    """Spell these options as keys of a TOML file inside the block, and the rest as outside it."""
    return _called_by(keys=frozenset(keys))


def arguments_of(function: str, names: Collection[str]) -> AbstractContextManager[None]:
    """Inside the block, tell a Python caller that these options belong to another function.

    `run` takes a path but no `units`, so its advice must be `read_station(..., units="in,F")`.
    """
    return _called_by(functions=dict.fromkeys(names, function))


def renamed(**names: str) -> AbstractContextManager[None]:
    """With `out="name"`, the option `out` is called `name` inside the block, in any spelling."""
    return _called_by(names=names)


def command_line_flags() -> Mapping[str, str] | None:
    """What the enclosing `command_line` was given, or None if the caller is Python."""
    return _CALLER.get().flags


def keeping_spelling(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, made to spell options as they are spelled here, even in another process."""
    return partial(_call_as, _CALLER.get(), function)


def option(name: str, value: object = None) -> str:
    """The option that Python calls `name`, with a value if one is given.

    `option("date_format", "dmy")` is `date_format="dmy"`, `--date-format dmy` or
    `date_format = "dmy"`.
    """
    caller = _CALLER.get()
    name = caller.names.get(name, name)
    if caller.flags is not None and name not in caller.keys:
        flag = "--" + caller.flags.get(name, name).replace("_", "-")
        return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"
    if name in caller.keys:
        return f"`{name}`" if value is None else f"{name} = {_toml(value)}"
    if function := caller.functions.get(name):
        return f"{function}(..., {name}={'...' if value is None else _python(value)})"
    return f"`{name}`" if value is None else f"{name}={_python(value)}"


def setting(name: str, value: object) -> str:
    """How the caller gives a model's setting a value, such as `--set population=100`."""
    caller = _CALLER.get()
    if "settings" in caller.keys:
        return f"{name} = {_toml(value)} under [settings]"
    if caller.flags is None:
        return f'settings={{"{name}": {_python(value)}}}'
    return "--set " + shlex.quote(f"{name}={value if isinstance(value, str) else _toml(value)}")


def listed(value: Any) -> list[Any]:
    """The values of an option that takes None, one value, or a list of values."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _call_as(caller: _Caller, function: Callable[..., Any], *arguments: object) -> Any:
    with _called_by(**vars(caller)):
        return function(*arguments)


@contextmanager
def _called_by(**changes: Any) -> Iterator[None]:
    token = _CALLER.set(replace(_CALLER.get(), **changes))
    try:
        yield
    finally:
        _CALLER.reset(token)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def _python(value: object) -> str:
    return repr(value) if isinstance(value, bool) else _toml(value)
