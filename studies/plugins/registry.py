"""Finding a model: by its installed name, as `module:Name` or `file.py:Name`, or as a class."""

import functools
import importlib
import inspect
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel

from ...engine import Problem, SearchSettings
from ...operators import BreedingSettings
from ...pricing.method import FROM_HISTORY
from ...problems import ForecastProblem, StandardProblem, TableProblem, TableSettings
from ...results.code_record import CodeRecord, code_keys
from ...runtime.errors import InputError, suggestion
from ...runtime.exits import exit_as_error
from ...runtime.options import option
from ...runtime.tracebacks import ENTRY_POINTS
from ...runtime.wording import some_of
from .fingerprint import fingerprint, ignoring_own_changes
from .given_class import GivenClass
from .loader import PluginFiles
from .own_modules import is_local, is_made_by_a_function, package_of


@dataclass(frozen=True)
class Model:
    """A problem or a baseline, in a form from which any process can load its class."""

    name: str
    files: PluginFiles | None = None
    code: CodeRecord | None = field(default=None, compare=False)  # None for a built-in model
    given: GivenClass | None = None

    @property
    def kind(self) -> Any:
        """The model's class."""
        return self.given.kind if self.given else _load(self)

    @property
    def evolved(self) -> bool:
        return issubclass(self.kind, Problem)

    @property
    def forecasts(self) -> bool:
        """Whether it forecasts a station's weather, as every model that is not evolved does."""
        return not self.evolved or issubclass(self.kind, ForecastProblem)

    @property
    def predicts_rows(self) -> bool:
        """Whether it predicts a column of a table."""
        return issubclass(self.kind, TableProblem) or self.is_series

    @property
    def is_series(self) -> bool:
        """Whether it forecasts that column from earlier rows."""
        return getattr(self.kind, "_evoray_series", False)

    @property
    def predicts_classes(self) -> bool:
        """Whether that column holds classes."""
        return hasattr(self.kind, "_evoray_classifies")

    @property
    def built_in(self) -> bool:
        """Whether all its code is evoray's."""
        return not (self.files or self.given) and _is_ours(self.kind)

    @functools.cached_property
    def code_keys(self) -> dict[str, Any]:
        """What a run records of the code."""
        return code_keys(self.code)

    @contextmanager
    def running(self) -> Iterator[None]:
        """A block in which the model's code runs. It may fill caches of its own, but not exit."""
        caching = ignoring_own_changes(self.kind, self.code) if self.code else nullcontext()
        with caching, nullcontext() if self.built_in else exit_as_error():
            yield

    def pack(self) -> None:
        """Make a given class ready for workers, as it is now, or say why it cannot be sent."""
        if self.given:
            _ = self.given.packed


def find_model(text: str | type, folder: Path = Path()) -> Model:
    """The model that a user named, or gave as a class. A file's path is relative to `folder`."""
    if not isinstance(text, str):
        return _given(text)
    place, _, attribute = text.rpartition(":")
    if text in FROM_HISTORY:
        raise InputError(
            f"{text} is a way to price, not a model. Use it in `evoray price --method {text}`, or "
            "in a study with a [backtest] table."
        )
    if text.endswith(".py"):
        raise InputError(f"Name the class in the plug-in too, as in {text}:MyProblem.")
    if place.endswith(".py"):
        model = Model(f"{Path(place).name}:{attribute}", PluginFiles.read(folder / place))
    else:
        model = Model(text)
    _load.cache_clear()  # a notebook may have defined the class again, or reloaded its module
    _require_declarations(model)
    return replace(model, code=fingerprint(model.kind, model.files and model.files.sha256))


def _given(kind: Any) -> Model:
    """A class's model, which has the class's name unless it is installed under another."""
    _require_model_class(kind)
    name = kind.__name__
    if not is_local(kind.__module__, getattr(sys.modules.get(kind.__module__), "__file__", None)):
        for point in () if is_made_by_a_function(kind) else installed_models().values():
            if point.attr == name and point.module in sys.modules and point.load() is kind:
                return find_model(point.name)
    if not re.fullmatch(r"[\w-]+", name):
        raise InputError(f"A model cannot be named {name!r}. Use letters, digits, _ and -.")
    if name.islower() and (name in installed_models() or name in FROM_HISTORY):
        raise InputError(f"{name} is the name of an installed model. Give the class another.")
    _require_declarations(model := Model(name, given=GivenClass(kind)))
    return replace(model, code=fingerprint(kind))


def _require_model_class(kind: Any) -> None:
    if _is_model(kind):
        return
    if inspect.isabstract(kind):
        missing = ", ".join(sorted(kind.__abstractmethods__))
        raise InputError(f"{kind.__name__} is not complete. Define {missing}.")
    of = kind if isinstance(kind, type) else type(kind)
    packages = {package_of(each.__module__) for each in of.__mro__}
    fix = "Give a model's name, or a subclass of StandardProblem."
    if _is_model(of):
        fix = f"Give the class itself, {of.__name__}."
    elif "pymoo" in packages:
        fix = "Give from_pymoo(problem), from evoray.problems."
    elif "deap" in packages:
        fix = "Give from_deap(toolbox), from evoray.problems."
    elif isinstance(kind, os.PathLike):
        fix = f'Name the class in the file, as in "{kind}:MyProblem".'
    what = f"The class {of.__name__}" if of is kind else f"An object of type {of.__name__}"
    raise InputError(f"{what} is not a model. {fix}")


@functools.cache
def installed_models() -> dict[str, EntryPoint]:
    """The built-in models and those of installed plug-ins, by name."""
    # Ours come last, so that no package takes the name of a built-in.
    points = sorted(entry_points(group=ENTRY_POINTS), key=lambda p: p.module.startswith("evoray."))
    return {point.name: point for point in points}


@functools.cache
def _load(model: Model) -> Any:
    if model.files or not model.code:
        return _class_of(model)
    try:
        kind = _class_of(model)  # a worker imports its own copy
    except InputError as error:
        place, _, attribute = model.name.rpartition(":")
        if not place:
            raise
        raise InputError(
            f"A worker cannot import {model.name}. Give the class itself, or put it in a file "
            f"and name it as FILE.py:{attribute}. Both are sent to workers. Or use none with "
            f"{option('workers', 0)}."
        ) from error
    _require_same_code(model.name, model.code, fingerprint(kind))
    return kind


def _require_same_code(name: str, wanted: CodeRecord, found: CodeRecord | None) -> None:
    changed = found.changed_since(wanted) if found else []
    if found and found.has_text_of(wanted):  # values may come from the clock or the machine
        changed = [part for part in changed if part in wanted.functions]
    if changed:
        raise InputError(
            f"A worker's copy of {name} differs from the caller's in {some_of(changed)}. Install "
            "the same code on every node, and after an edit start Python again."
        )


def _class_of(model: Model) -> Any:
    place, _, attribute = model.name.rpartition(":")
    if model.name in FROM_HISTORY:
        return FROM_HISTORY[model.name]
    if not place:
        known = installed_models()
        if model.name not in known:
            raise InputError(f"Unknown model {model.name!r}.{suggestion(model.name, known)}")
        return _load_installed(known[model.name])

    with exit_as_error():
        module = model.files.module() if model.files else import_named(place)
    models = {
        name: each
        for name, each in vars(module).items()
        if _is_model(each) and not (model.files and _is_ours(each))
    }
    if attribute in models:
        return models[attribute]
    found = getattr(module, attribute, None)
    if inspect.isabstract(found):
        missing = ", ".join(sorted(getattr(found, "__abstractmethods__", ())))
        raise InputError(f"{model.name} is not complete. Define {missing}.")
    fix = suggestion(attribute, models) if models else " `evoray new NAME` writes one."
    raise InputError(f"{place} has no model named {attribute!r}.{fix}")


def _load_installed(point: EntryPoint) -> Any:
    package = point.dist.name if point.dist else "its package"
    about, fix = f"The installed model {point.name} ({point.value})", f"Fix or uninstall {package}."
    try:
        kind = point.load()
    except (ImportError, AttributeError, SystemExit) as error:
        raise InputError(
            f"{about} cannot be loaded: {type(error).__name__}: {error}. {fix}"
        ).with_traceback(error.__traceback__) from None
    if not _is_model(kind):
        raise InputError(f"{about} is not a complete problem or baseline. {fix}")
    return kind


def _require_declarations(model: Model) -> None:
    kind, base = model.kind, SearchSettings if model.evolved else BaseModel
    if issubclass(kind, StandardProblem) and kind.make_breeder is StandardProblem.make_breeder:
        base = BreedingSettings
    if issubclass(kind, TableProblem):
        base = TableSettings
    if not (isinstance(schema := model.kind.Settings, type) and issubclass(schema, base)):
        raise InputError(f"{model.name}: make its Settings a subclass of {base.__name__}.")
    presets = getattr(kind, "presets", None)
    if not (isinstance(presets, Mapping) and all(isinstance(p, Mapping) for p in presets.values())):
        raise InputError(
            f'{model.name}: give it presets, such as {{"quick": {{"population": 100}}}}, or {{}}.'
        )


def import_named(name: str) -> ModuleType:
    """The module that a user named."""
    if all(part.isidentifier() for part in name.split(".")):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
    raise InputError(f"There is no module {name!r}. Install it, or name a file: {name}.py:Name.")


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("evoray.") and not is_made_by_a_function(kind)


def _is_model(value: object) -> bool:
    if not isinstance(value, type) or inspect.isabstract(value):
        return False
    return issubclass(value, Problem) or all(hasattr(value, a) for a in ("Settings", "fit", "load"))
