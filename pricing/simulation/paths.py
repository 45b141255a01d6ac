"""What pricing needs to know of a fitted model, and what all simulations from one share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...runtime.errors import InputError
from ...weather import Floats, Forecaster, Period, Station
from ...weather.temperature.daily_model import MAX_DAYS_AHEAD
from ..contract_state import ContractState

_VALUES_AT_ONCE = 5_000_000
_LEAST_YEARS, _MOST_YEARS = 5, 10  # of a model's own errors after its training


def require_finite(predicted: Floats) -> None:
    """Refuse forecasts that are NaN or infinite, which would pass for gaps or be clipped."""
    if not np.isfinite(predicted).all():
        raise InputError(
            "The model gave a forecast that is NaN or infinite. Give it a fallback, or choose "
            "another method."
        )


class OutOfSample(NamedTuple):
    """A model, a period that it was not fitted to, and a sentence that tells the user of both."""

    model: Forecaster
    period: Period
    note: str


@dataclass(frozen=True)
class FittedModel:
    """A forecaster that has seen data up to `known_until`, and its `name` in messages.

    `known` is the station up to the valuation date. `refit` fits the same kind of model with the
    last years of `known` held out. `warning` says if the model was fitted to other data.
    """

    model: Forecaster
    name: str
    preset: str | None
    known: Station
    known_until: date
    refit: Callable[[], OutOfSample]
    warning: str | None = None

    @cached_property
    def out_of_sample(self) -> OutOfSample:
        """The model itself if enough years have passed since its training, or else a refit."""
        end = self.known.span.last
        if (end - self.known_until).days < 365 * _LEAST_YEARS:
            return self.refit()
        period = Period(self.known_until + timedelta(1), end).last_years(_MOST_YEARS)
        return OutOfSample(self.model, period, f"The spread is that of its errors in {period}.")


class Paths(ABC):
    """`count` simulated paths of a contract's remaining days.

    `totals` fills in `notes` for the user, the `history_days` that were drawn from past years
    instead of the model, and `by_day`, which says whether single days were simulated.
    `season_notes` are for a period of several months, unless the model has its own.
    """

    season_notes: tuple[str, ...] = (
        "This model has no anomalies that last for months, so a season's interval is likely to be "
        "too narrow. The preset guarded of an evolved model has them.",
    )

    def __init__(self, fitted: FittedModel, state: ContractState, count: int, seed: int) -> None:
        assert state.remaining is not None
        self.fitted, self.state, self.remaining = fitted, state, state.remaining
        self.count, self.rng = count, np.random.default_rng(seed)
        self.notes: list[str] = []
        self.history_days, self.by_day = 0.0, False

    @abstractmethod
    def totals(self) -> Floats:
        """What the remaining days add to the index on each path, in the contract's unit."""

    def _wrong_target(self) -> InputError:
        return InputError(
            f"{self.fitted.name} forecasts {self.fitted.model.target.label}, so it cannot price "
            f"{self.state.contract.label}. Use a model of the contract's index, unit and base."
        )


class DailyPaths(Paths):
    """A model's own daily paths. Degree days of the mean path would be too low near the base."""

    def totals(self) -> Floats:
        model: Any = self.fitted.model
        known, contract, remaining = self.state.known, self.state.contract, self.remaining
        simulate, self.by_day = model.paths if contract.temperature else model.daily_paths, True
        step = _VALUES_AT_ONCE // min((remaining.last - known.span.last).days, MAX_DAYS_AHEAD)
        sizes = [min(step, self.count - start) for start in range(0, self.count, step)]
        paths = (simulate(known, remaining, size, int(self.rng.integers(2**63))) for size in sizes)
        return np.concatenate([contract.simulated(each).sum(axis=1) for each in paths])
