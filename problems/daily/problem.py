"""The search for a formula of the daily temperature anomaly (section 3.4)."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from ...engine import Archive, Breeder, Evaluator, Genome, Population, Scores
from ...operators import BreedingSettings, StandardBreeder
from ...weather import DailySettings, LagMatrix, Period, SeasonalCurve, Station
from ...weather.daily import Anomalies, daily_matrix, seasonal_mean
from ..forecasting import ForecastProblem
from .iteration import genome_of
from .model import SEASONAL_MEAN, DailyFormulas

_LIMIT = 2
"""How many times the largest training anomaly an output may be."""


class DailyGPSettings(BreedingSettings, DailySettings):
    """The settings of a search for daily temperature formulas."""


class DailyGP(ForecastProblem):
    """Daily temperature by bagged formulas (Alexandridis, Kampouridis and Cramer, 2017).

    Its `paper` preset is their Table 2. RMSE ranks formulas as the paper's MSE does.
    """

    Settings = DailyGPSettings
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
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
        }
    }

    def __init__(self, settings: DailyGPSettings, table: pa.Table) -> None:
        super().__init__(settings, table)
        self._evaluator = Evaluator(self.genome, table)

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: Any) -> LagMatrix:
        return daily_matrix(history, train, settings)

    def make_genome(self) -> Genome:
        return genome_of(self.settings.lags)

    def make_breeder(self) -> Breeder:
        return StandardBreeder(self.genome, self.settings)

    def evaluate(self, population: Population) -> Scores:
        return self._evaluator.rmse(population, "target")

    def model(self, archive: Archive, history: Station, train: Period) -> DailyFormulas:
        """The best formula in the archive that does not diverge."""
        best_first = reversed(range(len(archive.population)))
        candidates = (self.genome.to_tokens(archive.population, k) for k in best_first)
        return _first_stable(candidates, history, train, self.settings)

    @classmethod
    def combine(
        cls, members: Sequence[DailyFormulas], history: Station, train: Period, settings: Any
    ) -> DailyFormulas:
        """The members' mean. Should that diverge, members are left out from the last on."""
        if len(members) == 1:
            return members[0]
        trees = [tree for member in members for tree in member.trees]
        candidates = (trees[:count] for count in range(len(trees), 0, -1))
        return _first_stable(candidates, history, train, settings)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> DailyFormulas:
        return DailyFormulas.load(stored)


def _first_stable(
    candidates: Iterable[Any], history: Station, train: Period, settings: DailySettings
) -> DailyFormulas:
    """The model of the first list of trees that does not diverge, or else the seasonal mean."""
    mean = seasonal_mean(history, train, settings)
    training = Anomalies.of(history, mean, train.days(), settings.lags)
    limit_c = round(_LIMIT * float(np.nanmax(np.abs(training.actual))), 3)
    flat, first_t = SeasonalCurve(origin=mean.origin, constant=0), history.span.last - mean.origin

    def model(trees: Any) -> DailyFormulas:
        return DailyFormulas(
            lags=settings.lags, mean=mean, variance=flat, trees=trees, limit_c=limit_c
        )

    stable = (m for m in map(model, candidates) if not m.diverges(training, first_t.days + 2))
    chosen = next(stable, None) or model([SEASONAL_MEAN])
    return chosen.with_variance(history, train, settings.variance_harmonics)
