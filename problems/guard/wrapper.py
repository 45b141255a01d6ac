"""`with_guard`, by which a forecasting problem gets the preset `guarded`."""

import abc
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

from ...engine import Genome
from ...operators import StandardBreeder
from ...runtime.errors import InputError, suggestion
from ...runtime.wording import some_of
from ...weather import DailySettings, MonthlySettings, RainSettings
from ..forecasting import ForecastProblem, Presets
from ..standard import StandardProblem
from .guard import Wrapped
from .problem import GuardedProblem
from .settings import GUARD_ONLY, PRESET, PRESET_VALUES, GuardSettings

_LIBRARIES = ("evoray", "pydantic", "builtins")
_CALLED = ("make_genome", "make_breeder")
_NEEDED_WITHOUT_GUARD = ("training_matrix", "evaluate", "model", "load")
_OPTIONAL_WITHOUT_GUARD = ("__init__", "fitness", "validate", "learn", "resample", "combine")


def with_guard(
    problem: Any = None,
    /,
    *,
    genome: Callable[[Any], Genome] | None = None,
    branch_on: Sequence[str] | None = None,
    unused_settings: Sequence[str] | None = None,
) -> Any:
    """A class decorator that gives a `ForecastProblem` the preset `guarded`, as its default.

    Under that preset the problem's trees evolve to forecast the anomaly from a seasonal mean, and
    are kept only as far as they beat that mean in cross-validation. The guard calls `make_genome`
    and `make_breeder`, and supplies the table, the fitness and the forecaster. The other methods,
    `__init__` too, serve only the problem's other presets, and may all be left out. `Settings` must
    extend `RainSettings`, `MonthlySettings` or `DailySettings`.

    `genome` makes other trees from the settings, which the standard operators then breed. Several
    trees are added up, but with `branch_on` an evolved rule on one of those columns picks one of
    the first three for each row. `unused_settings` are those that only the other methods read, so
    the guard refuses a change to them. A class with such methods and its own settings must give it.

    A subclass is guarded only if it is decorated too, and then it inherits these arguments. Its
    own `make_genome` or `make_breeder` overrides an inherited `genome`.
    """
    if problem is None:
        options = {"genome": genome, "branch_on": branch_on, "unused_settings": unused_settings}
        return partial(with_guard, **options)
    if ForecastProblem not in getattr(problem, "__mro__", ()):
        raise InputError(f"with_guard takes a subclass of ForecastProblem, not {problem!r}.")
    base, parent = _search_for_target(problem), getattr(problem, "_guarded_search", None)
    if parent:
        branch_on = parent.wrapped.branch_on if branch_on is None else branch_on
        find = inspect.getattr_static
        if all(find(problem, name) is find(parent.wrapped.problem, name) for name in _CALLED):
            genome = genome or parent.wrapped.genome
    guard_only = _complete(problem, has_trees=genome is not None)
    own, values = _declared(problem.Settings), PRESET_VALUES | base.preset_values
    problem.Settings = _settings(problem, _names(unused_settings))
    if guard_only:  # its defaults can have been written for nothing but the guard
        values = {name: value for name, value in values.items() if name not in own}
    elif unused_settings is None and (added := own - {*(parent or base).Settings.model_fields}):
        raise InputError(
            f"The guard would ignore any of {problem.__name__}'s settings ({some_of(sorted(added))}"
            ") that only its fitness or model reads. List those in "
            "@with_guard(unused_settings=[...]), or give an empty list if there are none."
        )
    declared = inspect.getattr_static(problem, "presets")
    declared = declared.declared if isinstance(declared, _OwnPresets) else declared
    problem.presets = _OwnPresets(problem, declared, _presets(declared, values, guard_only))
    members = {"wrapped": Wrapped(problem, genome, _names(branch_on)), "Settings": problem.Settings}
    problem._guarded_search = type(problem.__name__, (base,), members)
    return problem


def guarded_search(problem: type) -> type[GuardedProblem]:
    """The class that does a model's search under the preset `guarded`."""
    if search := vars(problem).get("_guarded_search"):
        return search
    raise InputError(
        f"{problem.__name__} has no guarded form. Decorate the class with @with_guard, or leave "
        "the setting guarded out."
    )


@dataclass(frozen=True)
class _OwnPresets:
    """A class's `presets`. Subclasses get no guarded ones, which would skip their own methods."""

    problem: type
    declared: Presets
    presets: Presets

    def __get__(self, instance: object, owner: type) -> Presets:
        if owner is self.problem:
            return self.presets
        return {name: values for name, values in self.presets.items() if not values.get("guarded")}


def _search_for_target(problem: Any) -> Any:
    # Imported late, so that a model pays for the code of its own target only.
    if issubclass(problem.Settings, RainSettings):
        from .rain import GuardedRain as search
    elif issubclass(problem.Settings, MonthlySettings):
        from .monthly import GuardedMonthly as search
    elif issubclass(problem.Settings, DailySettings):
        from .daily import GuardedDaily as search
    else:
        raise InputError(
            f"The guard cannot tell what {problem.__name__} forecasts. Make its Settings extend "
            "RainSettings, MonthlySettings or DailySettings."
        )
    return search


def _settings(problem: Any, unused: tuple[str, ...]) -> type[GuardSettings]:
    own, name = problem.Settings, problem.__name__
    for each in unused:
        if each not in own.model_fields:
            raise InputError(f"{name} has no setting {each!r}.{suggestion(each, own.model_fields)}")
    members = {"__module__": problem.__module__, "__qualname__": f"{problem.__qualname__}.Settings"}
    if issubclass(own, GuardSettings):
        bases, unused = (own,), (*own.unguarded_only, *unused)
    elif taken := [each for each in ("guarded", *GUARD_ONLY) if each in own.model_fields]:
        raise InputError(f"{name}: rename the setting {taken[0]}, since the guard has one too.")
    else:
        bases = (own, GuardSettings)
    return type("Settings", bases, members | {"unguarded_only": unused})  # pyright: ignore


def _presets(declared: Presets, guarded: Mapping[str, Any], guard_only: bool) -> Presets:
    presets = {**declared} if PRESET in declared else {PRESET: {}, **declared}
    for name, values in presets.items():
        if guard_only or name == PRESET or values.get("guarded"):
            presets[name] = {**guarded, **values}
    if not guard_only and all(values.get("guarded") for values in presets.values()):
        presets["unguarded"] = {}
    return presets


def _standard_breeder(problem: Any) -> StandardBreeder:
    return StandardBreeder(problem.genome, problem.settings)


def _complete(problem: Any, has_trees: bool) -> bool:
    """Fill in the methods that may be left out. Returns whether it can run only when guarded."""
    if "make_breeder" in problem.__abstractmethods__:
        problem.make_breeder = _standard_breeder
    optional = (*_NEEDED_WITHOUT_GUARD, "make_genome") if has_trees else _NEEDED_WITHOUT_GUARD
    missing = [
        name
        for name in optional
        if name in problem.__abstractmethods__ or inspect.getattr_static(problem, name) is _MISSING
    ]
    defined = _declared(problem).difference(missing)
    if problem.make_breeder in (_standard_breeder, StandardProblem.make_breeder):
        defined.discard("make_breeder")
    replaced = (*_NEEDED_WITHOUT_GUARD, *_OPTIONAL_WITHOUT_GUARD, *(_CALLED if has_trees else ()))
    if missing and (never_called := [name for name in replaced if name in defined]):
        raise InputError(
            f"{problem.__name__} defines {', '.join(never_called)}, which the guard never calls. "
            f"Remove that, or define {', '.join(missing)} too, so that it can run unguarded."
        )
    for name in missing:
        setattr(problem, name, _MISSING)
    abc.update_abstractmethods(problem)
    return bool(missing)


def _declared(kind: Any) -> set[str]:
    """The members of a class, or the fields of a settings class, that a plug-in has written."""
    own = [each for each in kind.__mro__ if each.__module__.split(".")[0] not in _LIBRARIES]
    names = {name for each in own for name in (*vars(each), *inspect.get_annotations(each))}
    return names.intersection(getattr(kind, "model_fields", names))


def _refuse_unguarded(problem: type, *arguments: object) -> NoReturn:
    raise InputError(
        f"{problem.__name__} runs only under the guard, since it does not define all of "
        f"{', '.join(_NEEDED_WITHOUT_GUARD)}. Use the preset guarded, on a class that is itself "
        "decorated with @with_guard."
    )


_MISSING = classmethod(_refuse_unguarded)


def _names(names: Sequence[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names or ())
