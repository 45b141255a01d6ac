"""The user's own functions and losses, which a table model's settings name as mine.py:cube.

They become part of a subclass of the model, so they are hashed and sent to workers as a plug-in's
code is. Settings hold only their labels, and a label alone never loads anything.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path, PurePath
from typing import Any

from ...engine import Loss
from ...problems.switches.settings import is_marked
from ...runtime.errors import InputError, suggestion
from ...runtime.exits import exit_as_error
from ...runtime.options import listed, option, setting
from .fingerprint import fingerprint
from .given_class import GivenClass
from .loader import PluginFiles
from .registry import Model, import_named

SETTINGS = ("functions", "loss")
Functions = dict[str, Any]
"""By label, a function, or a pair of a function and its number of arguments."""


def with_own_functions(model: Model, changes: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
    """The model with the functions that a user's settings name or hold, and those as text."""
    given: Functions = {}
    changes = {k: as_text(v, given) if k in taken_by(model) else v for k, v in changes.items()}
    return loaded_into(model, [changes], given), changes


def taken_by(model: Model) -> list[str]:
    """The settings of a model that may name functions. A plug-in's own of these names do not."""
    return [name for name in SETTINGS if is_marked(model.kind.Settings, name)]


def as_text(value: Any, given: Functions) -> Any:
    """A setting's value with a label in place of each function, which is added to `given`."""
    match value:
        case Loss(kind=str(name)):
            return f"{name}:{value.parameter!r}" if value.parameter else name
        case Loss():
            return as_text(value.kind, given)
        case (function, int()) if callable(function):
            return _label(value, getattr(function, "__name__", ""), given)
        case Mapping():
            return ",".join(_label(entry, str(name), given) for name, entry in value.items())
        case list() | tuple():
            return [as_text(each, given) for each in value]
    return _label(value, getattr(value, "__name__", ""), given) if callable(value) else value


def loaded_into(
    model: Model, choices: list[Mapping[str, Any]], given: Functions, folder: Path = Path()
) -> Model:
    """The model with every function that any of these settings name. Files start at `folder`."""
    found: Functions = {}
    for text in (t for each in choices for n in taken_by(model) for t in references(each.get(n))):
        entry = given[text] if text in given else _load(text, folder)
        if found.setdefault(label_of(text), entry) is not entry:
            raise InputError(f"Two files give a function {label_of(text)}. Rename one of them.")
    return _with(model, found)


def for_prediction(model: Model, stored: Mapping[str, Any], named: Any) -> Model:
    """The model with the functions of its stored settings, from the places that are `named`."""
    wanted = [*references(stored.get("functions"))] if "functions" in taken_by(model) else []
    given: Functions = {}
    places = [as_text(each, given) for each in listed(named)]
    if places and not wanted:
        raise InputError(f"The model has no functions of yours. Leave out {option('functions')}.")
    found = {name_of(label): entry for label, entry in given.items()}
    for place in (str(each) for each in places if each not in given):
        file = place.partition(".py:")[0] + ".py" if ".py:" in place else place.partition(":")[0]
        found |= vars(_module(file, Path()))
    if missing := [label for label in wanted if name_of(label) not in found]:
        place = missing[0].rpartition(":")[0]
        example = option("functions", place if place != _GIVEN else "FILE.py")
        raise InputError(
            f"The model uses your function {name_of(missing[0])}, and a stored model never runs "
            f"code by itself. Name that code with {example}."
        )
    functions = {label: found[name_of(label)] for label in wanted}
    if "loss" in taken_by(model):  # no prediction needs it
        functions = dict.fromkeys(references(stored.get("loss")), "mae") | functions
    return _with(model, functions)


def labelled(model: Model, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Settings without the folders of their files. A function that is not loaded is refused."""
    changes, known = dict(changes), functions_of(model.kind)
    for name in taken_by(model):
        for text in (texts := [*references(changes.get(name))]):
            if label_of(text) not in known:
                raise InputError(
                    f"{text} is code, which only you may name. Give it as {setting(name, text)}."
                )
        if texts:
            labels = [label_of(each) for each in _entries(changes[name])]
            changes[name] = (
                labels[0] if isinstance(changes[name], str) and name == "loss" else labels
            )
    return changes


def functions_of(kind: type | None) -> Functions:
    """The functions that a model's class has been given."""
    return getattr(kind, "_evoray_functions", {})


def holds_functions(kind: type | None, values: list[Any]) -> bool:
    """Whether a model's class has functions, or these values of settings do."""
    as_text(values, given := {})
    return bool(given or functions_of(kind))


def as_given(kind: type, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Stored settings with the class's functions in place of their labels.

    A loss that was not loaded is named as one from Python, so that a refit asks for it.
    """
    own, changed = functions_of(kind), {}
    names = _entries(settings["functions"])
    if any(each in own for each in names):
        changed["functions"] = [{name_of(n): own[n]} if n in own else n for n in names]
    for loss in references(settings.get("loss")):
        changed["loss"] = f"{_GIVEN}:{name_of(loss)}"
    return changed


def references(value: Any) -> Iterator[str]:
    """The entries of a setting, or of a grid's list of them, that name code."""
    for each in _entries(value):
        if isinstance(each, list | tuple):
            yield from references(each)
        elif isinstance(each, str) and ":" in each and name_of(each).isidentifier():
            if each.partition(":")[0] not in ("huber", "quantile"):
                yield each
        elif isinstance(each, str) and each.endswith(".py"):
            raise InputError(f"Name the function in the file too, as in {each}:cube.")


def label_of(text: Any) -> Any:
    """A reference without its folder, so that a run is the same wherever its files lie."""
    return PurePath(text).name if isinstance(text, str) and ".py:" in text else text


def name_of(label: str) -> str:
    """What formulas call a function."""
    return label.rpartition(":")[2]


_GIVEN = "(python)"


def _entries(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [each.strip() for each in value.split(",")]
    parts = value if isinstance(value, list | tuple) else []
    return [one for each in parts for one in (_entries(each) if isinstance(each, str) else [each])]


def _label(entry: Any, name: str, given: Functions) -> str:
    """A function without a name, such as a lambda, is f1, f2 and so on."""
    if not callable(entry[0] if isinstance(entry, tuple) and entry else entry):
        raise InputError(f"{name!r} must name a function, not {entry!r}.")
    names = (f"{name}{k if k > 1 else ''}" if name.isidentifier() else f"f{k}" for k in count(1))
    labels = (f"{_GIVEN}:{each}" for each in names)
    return next(label for label in labels if given.setdefault(label, entry) == entry)


def _module(place: str, folder: Path) -> Any:
    with exit_as_error():
        is_file = place.endswith(".py")
        return PluginFiles.read(folder / place).module() if is_file else import_named(place)


def _load(text: str, folder: Path) -> Any:
    place, _, name = text.rpartition(":")
    if place == _GIVEN:
        raise InputError(f"{name} is not loaded. Give that function, or name it as FILE.py:{name}.")
    module = _module(place, folder)
    if not callable(function := getattr(module, name, None)):
        fix = suggestion(name, [k for k, each in vars(module).items() if callable(each)])
        raise InputError(f"{place} has no function named {name!r}.{fix}")
    return function


def _with(model: Model, functions: Functions) -> Model:
    if not functions:
        return model
    base, functions = model.kind, dict(sorted(functions.items()))
    members = {"__module__": base.__module__, "__doc__": base.__doc__}
    kind = type(base)(base.__name__, (base,), members | {"_evoray_functions": functions})
    return replace(model, given=GivenClass(kind), code=fingerprint(kind))
