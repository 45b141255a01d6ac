"""DGP as a problem for the engine."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from ....engine import Archive, Breeder, Genome, Population, Scores
from ....weather import RAIN_LAGS, LagMatrix, Period, RainSettings, RainTotal, Station
from ...forecasting import ForecastProblem, Presets
from ...guard.wrapper import with_guard
from ..gp import RainGP
from ..grammar import GUARDED_CONSTANTS, rain_primitives
from .breeder import DGPBreeder
from .chromosome import BRANCHES, criterion_genes, dgp_genes
from .classified_fitness import ClassifiedFitness
from .fitness import RuleFitness
from .model import ClassifiedModel, Decomposed, DGPModel
from .settings import PAPER, DecompositionSettings, DGPSettings, added_settings

S = TypeVar("S", bound=DecompositionSettings)


class RuleDGP(ForecastProblem[S]):
    """Three formulas, and monthly rules that evolve with them."""

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: RainSettings) -> LagMatrix:
        return RainGP.training_matrix(history, train, settings)

    def make_genome(self) -> Genome:
        return Genome(branch_trees(self.settings).trees, dgp_genes(self.settings.criterion_step))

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
    def _fitness(self) -> RuleFitness:
        return RuleFitness(self.genome, self.table, self.settings.penalty)


def branch_trees(settings: DecompositionSettings) -> Genome:
    """A tree for each branch, and no genes."""
    return Genome(dict.fromkeys(BRANCHES, rain_primitives(settings)))


@with_guard(genome=branch_trees, branch_on=RAIN_LAGS, unused_settings=added_settings(DGPSettings))
class DGP(RuleDGP[DGPSettings]):
    """Rainfall by three formulas and monthly rules (Cramer, Kampouridis and Freitas, 2018).

    The setting `classifier` replaces the rules with one of the classifiers of section 3.4.4. Under
    the guard, one rule serves all months.
    """

    Settings = DGPSettings
    presets: ClassVar[Presets] = {"guarded": GUARDED_CONSTANTS, "paper": PAPER}

    @property
    def _by_rules(self) -> bool:
        return self.settings.classifier == "rules"

    def make_genome(self) -> Genome:
        genes = dgp_genes if self._by_rules else criterion_genes
        step, fixed = self.settings.criterion_step, self.settings.class_bounds
        return Genome(branch_trees(self.settings).trees, genes(step, fixed))

    def evaluate(self, population: Population) -> Scores:
        return (self._fitness if self._by_rules else self._classified)(population)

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
