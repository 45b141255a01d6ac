"""What pricing needs to know of a fitted model. Whoever fits or loads one supplies it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from ...weather import Forecaster, Period, Station

_LEAST_YEARS, _MOST_YEARS = 5, 10  # of a model's own errors after its training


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
