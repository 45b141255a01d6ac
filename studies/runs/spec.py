"""What one run is: a model, its settings, a seed and two periods, all checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...engine import Problem
from ...engine.settings import choose_settings
from ...operators.strategies.choice import implies_nsga2
from ...problems.guard.settings import GuardSettings
from ...problems.guard.wrapper import guarded_search
from ...problems.switches.settings import is_marked
from ...results.method_revision import revision_keys
from ...runtime.errors import InputError
from ...runtime.options import option
from ...storage.arrays import arrow_column, column_view
from ...weather import Period
from ..plugins.own_functions import labelled
from ..plugins.registry import Model

TRAIN_YEARS = 10
PeriodLike = Period | str | int | None


@dataclass(frozen=True)
class RunSpec:
    """All that decides a run's result, except its data. It can be sent to workers."""

    model: Model
    preset: str | None
    values: dict[str, Any]
    seed: int
    train: Period | None
    test: Period | None
    backtest: dict[str, Any] | None = None  # a study's [backtest] table
    stated: frozenset[str] = frozenset()  # the settings that the user gave a value
    warm_start: str | None = None  # a hash of the individuals that the search starts from

    @property
    def settings(self) -> Any:
        return self.model.kind.Settings(**self.values)

    @property
    def variant(self) -> tuple[str, str]:
        """A key that runs share if they have the same model and settings."""
        return self.model.name, repr(self.values)

    @property
    def is_guarded(self) -> bool:
        """Whether the search runs under the guard. A plug-in may have its own setting `guarded`."""
        return issubclass(self.model.kind.Settings, GuardSettings) and self.values["guarded"]

    @property
    def implementation(self) -> Any:
        """The class that does the work: the model's own, or the search of its `with_guard`."""
        return guarded_search(self.model.kind) if self.is_guarded else self.model.kind

    def make_problem(self, table: pa.Table) -> Problem:
        """The problem that this run evolves."""
        settings = self.settings
        sort = is_marked(type(settings), "sort_rows") and self.values["sort_rows"]
        return self.implementation(settings, _sorted_rows(table) if sort else table)

    def changed(self, name: str, value: Any) -> Self:
        """The same run with one other setting, which is checked."""
        values = self.values | {name: value}
        checked = make_spec(self.model, self.preset, values, self.seed, self.train, self.test)
        return replace(self, values=checked.values)

    def identity(self, data_sha256: str | None, used: object = None) -> dict[str, Any]:
        """What tells this run from any other, as JSON values. `used` is a stored `DataUsed`."""
        return {
            "model": self.model.name,
            **self.model.code_keys,
            **revision_keys(self.values),
            "seed": self.seed,
            "train": self.train and str(self.train),
            "test": self.test and str(self.test),
            "data": data_sha256,
            **({"used": used} if used else {}),
            "settings": self.values,
            **({} if self.backtest is None else {"backtest": self.backtest}),
            **({"warm_start": self.warm_start} if self.warm_start else {}),
        }


def make_spec(
    model: Model,
    preset: str | None,
    changes: Mapping[str, Any],
    seed: int,
    train: PeriodLike,
    test: PeriodLike,
) -> RunSpec:
    """Check a user's choices. With no preset named, the model's first applies."""
    kind, changes = model.kind, labelled(model, changes)
    preset = preset if preset is not None else next(iter(kind.presets), None)
    settings = choose_settings(kind.Settings, kind.presets, preset, changes)
    if implies_nsga2(kind, settings):  # it has defaults of its own, and the run records it
        named = {**changes, "algorithm": "nsga2"}
        settings = choose_settings(kind.Settings, kind.presets, preset, named)
    if isinstance(settings, GuardSettings) and settings.guarded:
        guarded_search(kind)  # refuses a subclass that inherits the setting without the guard
    if not 0 <= seed < 2**63:
        raise InputError(f"The seed must be a whole number from 0 to 2^63 - 1, not {seed}.")
    dated = model.forecasts or train is not None or test is not None
    periods = _periods(train, test) if dated else (None, None)
    values = _sets_sorted(settings, settings.model_dump(mode="json"))
    return RunSpec(model, preset, values, seed, *periods, stated=frozenset(changes))


def years_up_to(test: Period, years: int) -> Period:
    """The years just before a period."""
    if test.first.year <= years:
        raise InputError(f"There are no {years} years before the test period {test}.")
    return Period(test.first.min, test.first - timedelta(1)).last_years(years)


def as_period(period: PeriodLike, name: str) -> Period | None:
    """A period from its spelling, or from a year. Messages call it `name`."""
    return Period.parse(str(period), name) if isinstance(period, str | int) else period


def _sets_sorted(settings: Any, values: dict[str, Any]) -> dict[str, Any]:
    """A set's order differs between processes, and must not make another run."""
    sets = [name for name in values if isinstance(getattr(settings, name, None), set | frozenset)]
    return values | {name: sorted(values[name], key=repr) for name in sets}


def _periods(train: PeriodLike, test: PeriodLike) -> tuple[Period, Period | None]:
    train, test = as_period(train, option("train")), as_period(test, option("test"))
    if train is None:
        if test is None:
            raise InputError(
                f"Name the years to use, such as {option('train', '2005:2014')} and "
                f"{option('test', 2015)}."
            )
        train = years_up_to(test, TRAIN_YEARS)
    if test is not None and test.first <= train.last:
        raise InputError(
            f"{option('test', test)} must start after {option('train', train)} ends, or the model "
            "would learn from the days that it is tested on. Choose a later test or an earlier "
            "training period."
        )
    return train, test


def _sorted_rows(table: pa.Table) -> pa.Table:
    """A table of numbers by its first column, then its second. One in order is not copied."""
    columns = [column_view(table, name) for name in table.column_names]
    order = np.argsort(columns[0])
    if not np.diff(columns[0][order]).all():
        order = np.lexsort(columns[::-1])
    return table if (np.diff(order) == 1).all() else table.take(arrow_column(order))
