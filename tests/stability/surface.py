"""The public surface as text. `python -m tests.stability.surface` adds what is new to surface.txt.

A line is `owner: word word ...`. `name!` must be given or defined by the user, `name=default` may
be, `name@N` has position N, `name/word` takes that word, and `(Base)` is a base class.
"""

import dataclasses
import inspect
import re
import sys
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer
from pydantic import BaseModel

from evoray.cli.app import app
from evoray.pricing import CME
from evoray.pricing.backtest import _Schedule
from evoray.pricing.book import _Holding
from evoray.pricing.method import FROM_HISTORY
from evoray.problems.rainfall.smgp.model import SMGPModel
from evoray.studies.plugins.registry import Model, installed_models
from evoray.studies.sweeps.study_file import DataEntry, StudyFile
from evoray.studies.tuning.tuning_file import TuningFile
from evoray.weather import forecaster
from tests.stability.promises import CONSTRUCTOR, FIELDS, MEMBERS, named_members, public_names

RECORD = Path(__file__).with_name("surface.txt")
# Users override these classes' methods, so even an optional new argument would break them.
OVERRIDDEN = re.compile(r"\w*Problem|Breeder|Forecaster|Target|Progress|DailyModel")
PRICING_HOOKS = {
    "from_lags": forecaster.LagForecaster,
    "draw": forecaster.LagSimulator,
    "daily_paths": forecaster.RainGenerator,
}
FILE_KEYS = {
    "study": StudyFile,
    "data": DataEntry,
    "backtest": _Schedule,
    "tuning": TuningFile,
    "book": _Holding,
}


def arguments(function, exact=False, defaults=True):
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    words = [f"#{len(given)}"] if exact else []
    for position, each in enumerate(given):
        default = _literal(each.default) if defaults else ""
        words.append(each.name + ("!" if each.default is each.empty else f"={default}"))
        if each.kind != each.KEYWORD_ONLY:
            words.append(f"{each.name}@{position}")
    return words


def _literal(value):
    plain = isinstance(value, str | int | float | tuple | None)
    return repr(value).replace(" ", "") if plain else ""


def keys(schema):
    """A pydantic model's keys, and the words that each can be set to."""
    words = []
    for name, field in schema.model_fields.items():
        words.append(f"{name}!" if field.is_required() else f"{name}=")
        choices = (each for each in _within(field.annotation) if get_origin(each) is Literal)
        words += [f"{name}/{choice}" for each in choices for choice in get_args(each)]
    return words


def _within(annotation):
    yield annotation
    for each in get_args(annotation):
        yield from _within(each)


def fields(kind, inner):
    """The fields to read, with those of the records inside them, unless these are public."""
    if issubclass(kind, BaseModel):
        return list(kind.model_fields)
    words, hints = [], get_type_hints(kind)
    for field in dataclasses.fields(kind):
        if field.repr:
            words.append(field.name)
            for each in _within(hints[field.name]):
                if dataclasses.is_dataclass(each) and inner(each):
                    words += [f"{field.name}.{name}" for name in fields(each, inner)]
    return words


def has_attribute(kind, name):
    """Whether a class's instances have what the class itself lacks."""
    ours = [each for each in kind.__mro__ if each.__module__.startswith("evoray")]
    return any(
        name in inspect.get_annotations(each)
        or re.search(rf"self\.{name}\b[^=\n(]* = ", inspect.getsource(each))
        for each in ours
    )


def _of_class(name, kind):
    promised = MEMBERS.get(name, ())
    overridden = bool(OVERRIDDEN.fullmatch(name))
    public = {each for names in public_names().values() for each in names}
    words = fields(kind, lambda each: each.__name__ not in public) if FIELDS in promised else []
    for member in named_members(name):
        try:
            found = attrgetter(member)(kind)
        except AttributeError:
            words += [member] if inspect.isclass(kind) and has_attribute(kind, member) else []
            continue
        words.append(member)
        if inspect.isroutine(found) and not isinstance(found, cached_property):
            yield f"{name}.{member}()", arguments(found, exact=overridden)
    if inspect.isclass(kind):
        bases = [each.__name__ for each in kind.__mro__[1:]]
        words += [f"({base})" for base in bases if base in public or base.endswith("Error")]
    if overridden:
        needed = vars(kind) if getattr(kind, "_is_protocol", False) else ()
        needed = {*needed, *getattr(kind, "__abstractmethods__", ())}
        words += [f"{each}!" for each in sorted(needed) if not each.startswith("_")]
    yield name, words
    if CONSTRUCTOR in promised and issubclass(kind, BaseModel):
        yield f"{name}()", keys(kind)
    elif CONSTRUCTOR in promised:
        # The estimators' defaults are those of settings, which are not promised.
        yield f"{name}()", arguments(kind, defaults=not name.startswith("Symbolic"))


def _python():
    for module, names in public_names().items():
        yield module, list(names)
        for name, found in names.items():
            if inspect.isfunction(found):
                yield f"{name}()", arguments(found)
            elif inspect.isclass(found) or inspect.ismodule(found):
                yield from _of_class(name, found)
    for name, protocol in PRICING_HOOKS.items():
        yield f"Forecaster.{name}()", arguments(getattr(protocol, name), exact=True)
    yield "loaded smgp.paths()", arguments(SMGPModel.paths)


def commands(command=None, name="evoray"):
    command, words, position = command or typer.main.get_command(app), [], 0
    for each in command.params:
        names = [*each.opts, *each.secondary_opts]
        if each.param_type_name == "argument":
            names, position = [str(position)], position + 1
        ending = "!" if each.required else f"={_literal(each.default)}"
        words += [f"{flag}{ending}" for flag in names]
    yield name, words
    for word, each in getattr(command, "commands", {}).items():
        yield from commands(each, f"{name} {word}")


def built_in_models():
    """The classes of evoray's own models, with the pricing methods that a backtest takes."""
    kinds = {name: Model(name).kind for name in sorted(installed_models())} | dict(FROM_HISTORY)
    return {name: kind for name, kind in kinds.items() if kind.__module__.startswith("evoray.")}


def _settings():
    for name, kind in built_in_models().items():
        presets = [f"preset/{preset}" for preset in kind.presets]
        yield f"model {name}", presets + keys(kind.Settings)
    for name, schema in FILE_KEYS.items():
        yield f"keys of {name}", keys(schema)
    yield "contract presets", list(CME)


def current():
    return dict(sorted([*_python(), *commands(), *_settings()]))


def recorded():
    lines = (line.partition(":") for line in RECORD.read_text("utf-8").splitlines())
    return {owner: words.split() for owner, _, words in lines}


def breaches(then, now):
    """What would break a program that was written against `then`."""
    found = [f"{owner} is gone" for owner in then if owner not in now]
    for owner in then.keys() & now.keys():
        optional = {word.partition("=")[0] + "!" for word in now[owner] if "=" in word}
        lost = set(then[owner]) - set(now[owner]) - optional
        # An abstract method that gains a body is still listed as a member.
        lost -= {f"{word}!" for word in now[owner]}
        found += [f"{owner} has lost {word}" for word in lost]
        needed = {word for word in now[owner] if word.endswith("!")} - set(then[owner])
        found += [f"{owner} now needs {word}" for word in needed]
    return sorted(found)


if __name__ == "__main__":
    surface = current()
    if RECORD.exists() and (broken := breaches(recorded(), surface)):
        sys.exit("\n".join(broken))
    lines = (" ".join([f"{owner}:", *words]) for owner, words in surface.items())
    RECORD.write_text("\n".join(lines) + "\n", "utf-8")
