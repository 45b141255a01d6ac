"""Fitted formulas for the daily temperature anomaly."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ....engine import Population, formula
from ....weather import DailyModel, Floats
from ....weather.temperature.daily import Anomalies
from ...forecasting import StoredTree
from .iteration import genome_of, iterate

SEASONAL_MEAN: StoredTree = [("constant", 0.0)]
"""The formula that forecasts no anomaly."""

_TEST_STARTS, _TEST_DAYS = 128, 730
_PRIME = 1_000_003


class DailyFormulas(DailyModel):
    """The mean of `trees` gives each day's anomaly, and that mean feeds the next day.

    An output that is not within ±`limit_c` counts as 0, and as a fallback.
    """

    trees: list[StoredTree] = Field(min_length=1)
    limit_c: float = Field(ge=0, le=1000)

    def step(self, lags: Floats, t: NDArray[np.int64]) -> Floats:
        return self.iterate(lags, t, np.zeros((1, len(t))))[0][0]

    def iterate(self, lags: Floats, t: NDArray[np.int64], shocks: Floats) -> tuple[Floats, int]:
        anomalies, replaced = iterate(self._packed, self.limit_c, lags, t, shocks)
        return anomalies, int(replaced.sum())

    def overshoots(self, training: Anomalies, first_t: int) -> NDArray[np.int64]:
        """How often each tree's output leaves the limits within two years from day `first_t`.

        The simulation starts from training days spread over the period, each once without noise and
        once with the training errors as noise.
        """
        rows = training.fittable
        lags, t = training.lags[rows], training.t[rows]
        errors = training.actual[rows] - self.step(lags, t)
        starts = np.arange(_TEST_STARTS) * len(t) // _TEST_STARTS
        # The errors are shuffled. In order, they would steer any formula back to the real series.
        noise = errors[(starts + _PRIME * np.arange(_TEST_DAYS)[:, None] ** 2) % len(t)]
        shocks, both = np.hstack([np.zeros(noise.shape), noise]), np.tile(starts, 2)
        days = np.full(len(both), first_t)
        return iterate(self._packed, self.limit_c, lags[both], days, shocks)[1]

    def formulas(self) -> list[str]:
        return [formula(genome_of(self.lags), self._packed, k) for k in range(len(self.trees))]

    def describe(self) -> list[str]:
        lines, count = super().describe(), len(self.trees)
        if count == 1:
            return [f"T0 = {lines[0]}", *lines[1:]]
        members = (f"  {line}" for line in lines[:count])
        return [f"T0 = the mean of {count} bagged members:", *members, *lines[count:]]

    @model_validator(mode="after")
    def _trees_are_well_typed(self) -> Self:
        _ = self._packed
        return self

    @cached_property
    def _packed(self) -> Population:
        individuals = [[tree] for tree in self.trees]
        return genome_of(self.lags).from_tokens(individuals, [[]] * len(individuals))
