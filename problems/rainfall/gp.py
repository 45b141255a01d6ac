"""Plain genetic programming for rainfall: one formula over the lags, DGP's predecessor."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ...engine import Archive, Genome, Population, Scores
from ...weather import LagMatrix, Period, RainSettings, RainTotal, Station
from ..forecasting import ForecastProblem, Presets
from ..guard.wrapper import with_guard
from ..standard import StandardProblem
from .formulas import RainFormulas
from .grammar import GUARDED_CONSTANTS, RainGPSettings, rain_primitives


class RainGPModel(RainFormulas):
    """One formula for every day."""

    names = ("rain",)


def _guarded_genome(settings: RainGPSettings) -> Genome:
    return Genome({"departure": rain_primitives(settings)})  # checkpoints record the tree's name


@with_guard(genome=_guarded_genome)
class RainGP(ForecastProblem[RainGPSettings], StandardProblem[RainGPSettings]):
    """Rainfall by a single evolved formula (Cramer, Kampouridis, Freitas and Alexandridis, 2015).

    Its `paper` preset is from Table 4 of Cramer, Kampouridis and Freitas (2016).
    """

    Settings = RainGPSettings
    presets: ClassVar[Presets] = {
        "guarded": GUARDED_CONSTANTS,
        "paper": {
            "population": 1400,
            "generations": 30,
            "max_depth": 8,
            "crossover": 0.76,
            "mutation": 0.69,
            "subtree_share": 0.0,
            "constant_chance": 0.55,
            "inner_bias": 0.20,
            "elitism": 0.03,
            "negative_constants": (-495.36, -102.56),
            "positive_constants": (100.77, 438.58),
        },
    }

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: RainSettings) -> LagMatrix:
        target = RainTotal.fit(history, train, settings)
        return target.training_matrix(history, train, settings.max_dropped)

    def make_genome(self) -> Genome:
        return Genome(dict.fromkeys(RainGPModel.names, rain_primitives(self.settings)))

    def evaluate(self, population: Population) -> Scores:
        return self.evaluator.rmse(population, "target", floor=0.0)

    def model(self, archive: Archive, history: Station, train: Period) -> RainGPModel:
        return RainGPModel.of(self, archive, history, train)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> RainGPModel:
        return RainGPModel.load(stored)
