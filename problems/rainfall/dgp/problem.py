"""DGP as a problem for the engine."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import pyarrow as pa

from ....engine import Archive, Breeder, Genome, Population, Scores
from ....weather import RAIN_LAGS, LagMatrix, Period, RainTotal, Station
from ...forecasting import ForecastProblem
from ..gp import RainGP
from ..grammar import rain_primitives
from ..guarded import GUARDED_RAIN, GuardedRain
from .breeder import DGPBreeder
from .chromosome import BRANCHES, criterion_genes, dgp_genes
from .classified_fitness import ClassifiedFitness
from .classified_model import ClassifiedModel
from .fitness import Fitness
from .model import Decomposed, DGPModel
from .settings import PAPER, DecompositionSettings, DGPSettings


class RuleDGP(ForecastProblem):
    """Three formulas, and monthly rules that evolve with them."""

    Settings = DecompositionSettings
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"paper": PAPER}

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

    def model(self, archive: Archive, history: Station, train: Period) -> Decomposed:
        champion, target = archive.champion, RainTotal.fit(history, train, self.settings)
        rules = DGPModel.decomposition(champion.genes[0], self._fitness.ascending)
        return DGPModel.of(self.genome, champion, target, self.table, **rules)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Decomposed:
        return DGPModel.load(stored)

    @cached_property
    def _fitness(self) -> Fitness:
        return Fitness(self.genome, self.table, self.settings.penalty)


class GuardedDGP(GuardedRain):
    """Three formulas for the departure from the usual total, and one rule for all months."""

    Settings = DGPSettings
    predictors = RAIN_LAGS

    @classmethod
    def language(cls, settings: Any) -> Genome:
        return Genome(dict.fromkeys(BRANCHES, rain_primitives(settings)))


class DGP(RuleDGP):
    """Rainfall by three formulas and monthly rules (Cramer, Kampouridis and Freitas, 2018).

    The setting `classifier` puts one of those of section 3.4.4 in the rules' place.
    """

    Settings = DGPSettings
    guarded = GuardedDGP
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {"guarded": GUARDED_RAIN, "paper": PAPER}

    def __init__(self, settings: DGPSettings, table: pa.Table) -> None:
        self._by_rules = settings.classifier == "rules"
        super().__init__(settings, table)
        self._score = self._fitness if self._by_rules else self._classified

    def make_genome(self) -> Genome:
        genes = dgp_genes if self._by_rules else criterion_genes
        step, fixed = self.settings.criterion_step, self.settings.class_bounds
        return Genome(super().make_genome().trees, genes(step, fixed))

    def evaluate(self, population: Population) -> Scores:
        return self._score(population)

    def model(self, archive: Archive, history: Station, train: Period) -> Decomposed:
        if self._by_rules:
            return super().model(archive, history, train)
        champion, target = archive.champion, RainTotal.fit(history, train, self.settings)
        lc, uc = self._classified.bounds(champion.genes[0])
        fields = {"lc": lc, "uc": uc, "classifier": self._classified.classifier(lc, uc)}
        return ClassifiedModel.of(self.genome, champion, target, self.table, **fields)

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> Decomposed:
        classified = isinstance(stored, Mapping) and "classifier" in stored
        return ClassifiedModel.load(stored) if classified else super().load(stored)

    @cached_property
    def _classified(self) -> ClassifiedFitness:
        return ClassifiedFitness(self.genome, self.table, self.settings)
