"""Writes the manual's reference pages from the code: `python -m docs.generate`."""

import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from evoray.cli.app import app
from evoray.pricing import Contract
from tests.stability.promises import CONSTRUCTOR, FIELDS, MEMBERS, named_members, public_names
from tests.stability.surface import FILE_KEYS, built_in_models, fields

FOLDER = Path(__file__).parent / "reference"
COMMAND = "python -m docs.generate"

_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_TOML_FILES = {
    "A study": ("sweep.md#the-study-file", [FILE_KEYS["study"]]),
    "An entry of data": ("sweep.md#stations", [FILE_KEYS["data"]]),
    "A backtest": ("backtest.md", [FILE_KEYS["backtest"]]),
    "A tuning": ("tune.md#the-tuning-file", [FILE_KEYS["tuning"]]),
    "A book": ("price.md#a-book", [Contract, FILE_KEYS["book"]]),
}


def commands() -> Iterator[str]:
    yield "# Commands"
    yield "`evoray COMMAND --help` prints the same."
    yield from _command(typer.main.get_command(app), "evoray")


def _command(command: Any, name: str) -> Iterator[str]:
    yield f"## {name}"
    yield _prose(command.help)
    if command.params:
        rows = [(_usage(each), _default(each), _prose(each.help)) for each in command.params]
        yield _table(["Option", "Default", "Meaning"], rows)
    for word, each in getattr(command, "commands", {}).items():
        yield from _command(each, f"{name} {word}")


def _usage(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        words = [parameter.metavar or parameter.name.upper()]
    else:
        value = "" if parameter.is_flag else parameter.metavar or parameter.name.upper()
        words = [*parameter.opts, value]
    # Markdown dialects disagree on a bar inside code in a table.
    return " or ".join(f"`{choice}`" for choice in " ".join(words).strip().split("|"))


def _default(parameter: Any) -> str:
    if parameter.required:
        return "Required"
    return (
        "" if parameter.default is None or parameter.default is False else _value(parameter.default)
    )


def settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "Change a setting with `--set KEY=VALUE`, or under `[settings]` in a study. Each preset "
        "has a column, and the first is the default. `burn` and `index` are the pricing methods "
        "that a [backtest](../how-to/backtest.md) takes as models."
    )
    for name, kind in built_in_models().items():
        presets = {f"`{preset}`": values for preset, values in kind.presets.items()}
        columns = {
            title: kind.Settings(**values).model_dump(mode="json")
            for title, values in (presets or {"Default": {}}).items()
        }
        yield f"## {name}"
        yield _summary(kind)
        rows = [
            (
                f"`{key}`",
                *(_value(values[key]) for values in columns.values()),
                _allowed(field),
                _prose(field.description),
            )
            for key, field in kind.Settings.model_fields.items()
        ]
        yield _table(["Setting", *columns, "Allowed", "Meaning"], rows)


def toml() -> Iterator[str]:
    yield "# TOML keys"
    yield "Every file may also state `format_version = 1`."
    for title, (page, schemas) in _TOML_FILES.items():
        yield f"## {title}"
        yield f"See [what the keys mean](../how-to/{page})."
        rows = [
            (f"`{key}`", _key_default(field), _allowed(field), _example(field))
            for schema in schemas
            for key, field in schema.model_fields.items()
        ]
        yield _table(["Key", "Default", "Allowed", "Example"], rows)


def _key_default(field: FieldInfo) -> str:
    if field.is_required():
        return "Required"
    return "" if field.default in (None, [], {}) else _value(field.default)


def _example(field: FieldInfo) -> str:
    """These schemas describe each key by an example, which their errors quote."""
    return _prose(field.description)


def _allowed(field: FieldInfo) -> str:
    kinds = [field.annotation, *get_args(field.annotation)]
    choices = [each for kind in kinds if get_origin(kind) is Literal for each in get_args(kind)]
    bounds = [
        f"{sign} {getattr(constraint, name):,.9g}"
        for name, sign in _BOUNDS.items()
        for constraint in field.metadata
        if getattr(constraint, name, None) is not None
    ]
    return ", ".join([*map(_value, choices), *bounds])


def python() -> Iterator[str]:
    yield "# Python names"
    yield (
        "These names and members are [stable](../stability.md). A class also has the members of "
        "its public bases. One that is shown without a constructor is only received or subclassed."
    )
    for module, names in public_names().items():
        yield f"## {module}"
        for name in sorted(names, key=lambda name: (name.lower(), name)):
            yield f"### {name}"
            yield from _public_name(name, names[name])


def _public_name(name: str, found: Any) -> Iterator[str]:
    if not callable(found) and not inspect.ismodule(found):
        yield f"`{found!r}`"
        return
    promised = MEMBERS.get(name, ())
    is_model = inspect.isclass(found) and issubclass(found, BaseModel)
    if inspect.isfunction(found) or CONSTRUCTOR in promised:
        # A pydantic model takes its fields as keywords, and those are listed below.
        yield f"`{name}(**fields)`" if is_model else f"`{_signature(name, found)}`"
    yield from map(_prose, inspect.cleandoc(found.__doc__ or "").split("\n\n"))
    public = {each for names in public_names().values() for each in names}
    if bases := [base for base in getattr(found, "__mro__", ())[1:] if base.__name__ in public]:
        yield f"It extends {_names(base.__name__ for base in bases)}."
    if FIELDS in promised:
        yield f"Fields: {_names(fields(found, lambda inner: inner.__name__ not in public))}."
    if members := named_members(name):
        yield _table(["Member", "Meaning"], [_member(found, each) for each in members])


def _member(owner: Any, name: str) -> tuple[str, str]:
    member = getattr(owner, name, None)
    if inspect.isfunction(member) or inspect.ismethod(member):
        return f"`{_signature(name, member)}`", _summary(member)
    return f"`{name}`", _summary(member) if isinstance(member, property) else ""


def _signature(name: str, function: Any) -> str:
    """The signature without annotations, which name private types."""
    parameters = [
        each.replace(annotation=each.empty, default=_shown(each.default))
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}".replace("=Ellipsis", "=...")


def _shown(default: object) -> object:
    literal = isinstance(default, str | int | float | tuple | None)
    return default if literal or default is inspect.Parameter.empty else ...


def _summary(documented: object) -> str:
    return _prose(inspect.cleandoc(documented.__doc__ or "").partition("\n\n")[0])


def _prose(text: str | None) -> str:
    """The text on one line, with Markdown's own characters escaped outside code."""
    parts = re.split(r"(`[^`]*`)", " ".join((text or "").split()))
    parts[::2] = [re.sub(r"[*|[]", r"\\\g<0>", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _value(value: object) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, list | tuple):
        return "`" + ",".join(_value(each).strip("`") for each in value) + "`" if value else ""
    if isinstance(value, float):
        return f"`{value:g}`"
    if value is None:
        return "`none`"
    return f"`{json.dumps(value) if isinstance(value, bool) else value}`"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def pages() -> dict[Path, str]:
    """The text that each generated page should have."""
    notice = f"<!-- Do not edit: `{COMMAND}` writes this page from the code. -->"
    return {
        FOLDER / f"{page.__name__}.md": "\n\n".join(filter(None, [notice, *page()])) + "\n"
        for page in (commands, settings, toml, python)
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
