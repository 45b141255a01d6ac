"""DGP as a problem for the engine."""

from collections.abc import Mapping
from typing import Any, ClassVar

import pyarrow as pa

from ...engine import Archive, Breeder, Genome, Population, Scores
from ...weather import LagMatrix, Period, RainTotal, Station
from ..forecasting import ForecastProblem
from ..rain_gp import RainGP
from ..rain_grammar import rain_primitives
from .breeder import DGPBreeder
from .chromosome import BRANCHES, dgp_genes
from .fitness import Fitness
from .model import DGPModel
from .settings import PAPER, DGPSettings


class DGP(ForecastProblem):
    """Rainfall by three formulas and monthly rules (Cramer, Kampouridis and Freitas, 2018)."""

    Settings = DGPSettings
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"paper": PAPER}

    def __init__(self, settings: DGPSettings, table: pa.Table) -> None:
        super().__init__(settings, table)
        self._fitness = Fitness(self.genome, table, settings.penalty)

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: Any) -> LagMatrix:
        return RainGP.training_matrix(history, train, settings)

    def make_genome(self) -> Genome:
        trees = dict.fromkeys(BRANCHES, rain_primitives(self.settings))
        return Genome(trees, dgp_genes(self.settings.criterion_step))

    def make_breeder(self) -> Breeder:
        return DGPBreeder(self.genome, self.settings)

    def evaluate(self, population: Population) -> Scores:
        return self._fitness(population)

    def model(self, archive: Archive, history: Station, train: Period) -> DGPModel:
        champion, target = archive.champion, RainTotal.fit(history, train, self.settings)
        rules = DGPModel.decomposition(champion.genes[0], self._fitness.ascending)
        return DGPModel.of(self.genome, champion, target, self.table, **rules)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> DGPModel:
        return DGPModel.load(stored)
