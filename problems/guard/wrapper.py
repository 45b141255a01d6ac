"""`with_guard`, by which a forecasting problem gets the preset `guarded`."""

import abc
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn, TypeVar, overload

from ...engine import Genome
from ...operators import StandardBreeder
from ...runtime.errors import InputError, suggestion
from ...weather import DailySettings, MonthlySettings, RainSettings
from ..forecasting import ForecastProblem, Presets
from .guard import Wrapped
from .problem import GuardedProblem
from .settings import GUARD_ONLY, PRESET, PRESET_VALUES, GuardSettings

P = TypeVar("P", bound=type[ForecastProblem])

_NEEDED_WITHOUT_GUARD = ("training_matrix", "evaluate", "model", "load")
_REPLACED = (
    *_NEEDED_WITHOUT_GUARD,
    *("__init__", "fitness", "validate", "learn", "resample", "combine"),
)


@overload
def with_guard(problem: P, /) -> P: ...
@overload
def with_guard(
    *,
    genome: Callable[[Any], Genome] | None = None,
    branch_on: Sequence[str] = (),
    unused_settings: Sequence[str] = (),
) -> Callable[[P], P]: ...
def with_guard(
    problem: Any = None,
    /,
    *,
    genome: Callable[[Any], Genome] | None = None,
    branch_on: Sequence[str] = (),
    unused_settings: Sequence[str] = (),
) -> Any:
    """A class decorator that gives a `ForecastProblem` the preset `guarded`, as its default.

    Under that preset the problem's trees evolve to forecast the anomaly from a seasonal mean, and
    are kept only as far as they beat that mean in cross-validation. The guard calls `make_genome`
    and `make_breeder`, and supplies the table, the fitness and the forecaster. The other methods,
    `__init__` too, serve only the problem's other presets, and may all be left out. `Settings` must
    extend `RainSettings`, `MonthlySettings` or `DailySettings`. A subclass needs its own guard.

    `genome` makes other trees from the settings, which the standard operators then breed. Several
    trees are added up, but with `branch_on` an evolved rule on one of those columns picks one of
    the first three for each row. `unused_settings` are refused under the guard if they are changed.
    """
    if problem is None:
        options = {"genome": genome, "branch_on": branch_on, "unused_settings": unused_settings}
        return partial(with_guard, **options)
    if ForecastProblem not in getattr(problem, "__mro__", ()):
        raise InputError(f"with_guard takes a subclass of ForecastProblem, not {problem!r}.")
    base = _search_for_target(problem)
    problem.Settings = _settings(problem, _names(unused_settings))
    guard_only = _complete(problem, has_trees=genome is not None)
    declared = inspect.getattr_static(problem, "presets")
    declared = declared.declared if isinstance(declared, _OwnPresets) else declared
    presets = _presets(declared, PRESET_VALUES | base.preset_values, guard_only)
    problem.presets = _OwnPresets(problem, declared, presets)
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


def _search_for_target(problem: Any) -> type[GuardedProblem]:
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


def _complete(problem: Any, has_trees: bool) -> bool:
    """Fill in the methods that may be left out. Returns whether it can run only when guarded."""
    if "make_breeder" in problem.__abstractmethods__:
        problem.make_breeder = lambda self: StandardBreeder(self.genome, self.settings)
    optional = (*_NEEDED_WITHOUT_GUARD, "make_genome") if has_trees else _NEEDED_WITHOUT_GUARD
    missing = [
        name
        for name in optional
        if name in problem.__abstractmethods__ or inspect.getattr_static(problem, name) is _MISSING
    ]
    own_classes = [
        each for each in problem.__mro__[:-1] if not each.__module__.startswith("evoray.")
    ]
    defined = {name for each in own_classes for name in vars(each)}.difference(missing)
    replaced = (*_REPLACED, "make_genome") if has_trees else _REPLACED
    if missing and (never_called := [name for name in replaced if name in defined]):
        raise InputError(
            f"{problem.__name__} defines {', '.join(never_called)}, which the guard never calls. "
            f"Remove that, or define {', '.join(missing)} too, so that it can run unguarded."
        )
    for name in missing:
        setattr(problem, name, _MISSING)
    abc.update_abstractmethods(problem)
    return bool(missing)


def _refuse_unguarded(problem: type, *arguments: object) -> NoReturn:
    raise InputError(
        f"{problem.__name__} runs only under the guard, since it does not define all of "
        f"{', '.join(_NEEDED_WITHOUT_GUARD)}. Use the preset guarded, on a class that is itself "
        "decorated with @with_guard."
    )


_MISSING = classmethod(_refuse_unguarded)


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
