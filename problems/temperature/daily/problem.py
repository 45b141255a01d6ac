"""Formulas of the daily temperature anomaly, and the search for them (section 3.4)."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ....engine import Archive, Genome, Population, Scores
from ....weather import DailyModel, DailySettings, Floats, LagMatrix, Period, SeasonalCurve, Station
from ....weather.temperature.daily import Anomalies, daily_matrix, output_limit, seasonal_mean
from ...forecasting import ForecastProblem, Presets, StoredFormulas, StoredTree
from ...guard.daily import GuardedDailySettings
from ...guard.wrapper import with_guard
from ...standard import StandardProblem
from .iteration import genome_of, iterate

SEASONAL_MEAN: StoredTree = [("constant", 0.0)]
"""The formula that forecasts no anomaly."""

_TEST_STARTS, _TEST_DAYS = 128, 730
_PRIME = 1_000_003


class DailyFormulas(StoredFormulas, DailyModel):
    """The mean of `trees` gives each day's anomaly, and that mean feeds the next day.

    An output that is not within ±`limit_c` counts as 0, and as a fallback.
    """

    trees: list[StoredTree] = Field(min_length=1)
    limit_c: float = Field(ge=0, le=1000)

    def step(self, lags: Floats, t: NDArray[np.int64]) -> Floats:
        return self.iterate(lags, t, np.zeros((1, len(t))))[0][0]

    def iterate(self, lags: Floats, t: NDArray[np.int64], shocks: Floats) -> tuple[Floats, int]:
        anomalies, replaced = iterate(self.parsed.population, self.limit_c, lags, t, shocks)
        return anomalies, int(replaced.sum())

    def describe(self) -> list[str]:
        lines, count = super().describe(), len(self.trees)
        if count == 1:
            return [f"T0 = {lines[0]}", *lines[1:]]
        members = (f"  {line}" for line in lines[:count])
        return [f"T0 = the mean of {count} bagged members:", *members, *lines[count:]]

    def _individuals(self) -> tuple[Genome, list[list[StoredTree]]]:
        return genome_of(self.lags), [[tree] for tree in self.trees]


@with_guard
class DailyGP(ForecastProblem[GuardedDailySettings], StandardProblem[GuardedDailySettings]):
    """Daily temperature by bagged formulas (Alexandridis, Kampouridis and Cramer, 2017).

    Its `paper` preset is their Table 2. RMSE ranks formulas as the paper's MSE does.
    """

    Settings = GuardedDailySettings
    presets: ClassVar[Presets] = {
        "paper": {
            "population": 500,
            "generations": 50,
            "members": 7,
            "tournament": 4,
            "min_initial_depth": 1,
            "max_initial_depth": 2,
            "max_depth": 4,
            "exclusive": True,
            "crossover": 0.3,
            "mutation": 0.7,
            "subtree_share": 5 / 7,  # 50% subtree and 20% point mutation
            "constant_chance": 0.65,
            "elitism": 0.002,
        },
    }

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: DailySettings) -> LagMatrix:
        return daily_matrix(history, train, settings)

    def make_genome(self) -> Genome:
        return genome_of(self.settings.lags)

    def evaluate(self, population: Population) -> Scores:
        return self.evaluator.rmse(population, "target")

    def model(self, archive: Archive, history: Station, train: Period) -> DailyFormulas:
        """The best formula in the archive that does not diverge."""
        best_first = reversed(range(len(archive.population)))
        candidates = (self.genome.to_tokens(archive.population, k) for k in best_first)
        check = _StabilityCheck(history, train, self.settings)
        stable = (trees for trees in candidates if not check.overshoots(trees).any())
        return check.fitted(next(stable, []))

    @classmethod
    def combine(
        cls,
        members: Sequence[DailyFormulas],
        history: Station,
        train: Period,
        settings: DailySettings,
    ) -> DailyFormulas:
        """The mean of the members that found a formula, without any that make it diverge."""
        if len(members) == 1:
            return members[0]
        check = _StabilityCheck(history, train, settings)
        trees = [tree for member in members for tree in member.trees if tree != SEASONAL_MEAN]
        return check.fitted(check.survivors(trees))

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> DailyFormulas:
        return DailyFormulas.load(stored)


class _StabilityCheck:
    """Iterates formulas through the two years after the history, to see whether they diverge."""

    def __init__(self, history: Station, train: Period, settings: DailySettings) -> None:
        self._history, self._train, self._settings = history, train, settings
        self._mean = seasonal_mean(history, train, settings)
        self._training = Anomalies.of(history, self._mean, train.days(), settings.lags)
        self._limit_c = output_limit(self._training.actual)
        self._first_t = (history.span.last - self._mean.origin).days + 2

    def overshoots(self, trees: Sequence[Any]) -> NDArray[np.int64]:
        """How often each tree's output leaves the limits while their mean is iterated.

        The simulation starts from training days spread over the period, each once without noise and
        once with the training errors as noise.
        """
        model, training, rows = self._model(trees), self._training, self._training.fittable
        lags, t = training.lags[rows], training.t[rows]
        errors = training.actual[rows] - model.step(lags, t)
        starts = np.arange(_TEST_STARTS) * len(t) // _TEST_STARTS
        # The errors are shuffled. In order, they would steer any formula back to the real series.
        noise = errors[(starts + _PRIME * np.arange(_TEST_DAYS)[:, None] ** 2) % len(t)]
        shocks, both = np.hstack([np.zeros(noise.shape), noise]), np.tile(starts, 2)
        days = np.full(len(both), self._first_t)
        return iterate(model.parsed.population, self._limit_c, lags[both], days, shocks)[1]

    def survivors(self, trees: Sequence[StoredTree]) -> list[StoredTree]:
        """The trees left after dropping the most divergent in turn, until their mean is stable."""
        left = list(trees)
        while left and (counts := self.overshoots(left)).any():
            del left[counts.argmax()]
        return left

    def fitted(self, trees: Sequence[Any]) -> DailyFormulas:
        """The model of these trees, or of the seasonal mean if there are none."""
        model = self._model(trees or [SEASONAL_MEAN])
        return model.with_variance(self._history, self._train, self._settings.variance_harmonics)

    def _model(self, trees: Sequence[Any]) -> DailyFormulas:
        return DailyFormulas(
            lags=self._settings.lags,
            mean=self._mean,
            variance=SeasonalCurve(origin=self._mean.origin, constant=0),
            trees=list(trees),
            limit_c=self._limit_c,
        )
