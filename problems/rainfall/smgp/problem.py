"""SMGP as a problem for the engine."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ....engine import Archive, Genome, Population, Scores
from ....engine.problem import AuxiliaryState
from ....runtime.errors import InputError
from ....runtime.options import option
from ....storage.arrays import column_view
from ....weather import RAIN_LAGS, Floats, LagMatrix, Period, RainSettings, Station
from ....weather.rainfall.lags import with_time
from ...forecasting import TENTHS_PER_MM, Presets
from ...guard.wrapper import with_guard
from ..dgp.chromosome import BRANCHES, dgp_genes
from ..dgp.problem import DecompositionProblem, branch_trees
from ..dgp.settings import added_settings
from ..grammar import GUARDED_CONSTANTS
from .model import SMGPModel, UnweightedModel
from .paths import Betas, DirectionChain
from .season import SEASON, seasonal_primitives
from .settings import PAPER, Equation, SMGPSettings
from .weights import LOWERING, RAISING, unit_weights, updated

_GUARDED_MEAN = 1000.0  # any value would do, since the guard scales each tree's output


def _trees(settings: SMGPSettings, mean: float = _GUARDED_MEAN) -> Genome:
    return Genome({**branch_trees(settings).trees, SEASON: seasonal_primitives(settings, mean)})


@with_guard(genome=_trees, branch_on=RAIN_LAGS, unused_settings=added_settings(SMGPSettings))
class SMGP(DecompositionProblem[SMGPSettings]):
    """Rainfall paths by DGP, a seasonal formula and random weights (Cramer et al., 2019)."""

    Settings = SMGPSettings
    presets: ClassVar[Presets] = {"guarded": GUARDED_CONSTANTS | {"max_depth": 5}, "paper": PAPER}

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: RainSettings) -> LagMatrix:
        matrix = super().training_matrix(history, train, settings)
        return replace(matrix, table=with_time(matrix.table, train.first))

    def make_genome(self) -> Genome:
        target = column_view(self.table, "target").tolist()
        trees = _trees(self.settings, math.fsum(target) / len(target)).trees
        return Genome(trees, dgp_genes(self.settings.criterion_step))

    def learn(
        self,
        learnt: AuxiliaryState,
        population: Population,
        scores: Scores,
        rng: np.random.Generator,
    ) -> AuxiliaryState:
        """Fit weights to the best of a generation, and keep those that do better."""
        equation, draws = self.settings.equation, self.settings.draws
        if equation == "fixed":
            return None
        best = scores.ranking()[: self.settings.sample]
        best = population.take(best[np.isfinite(scores.fitness[best])])
        outputs = [self._fitness.evaluator.outputs(best, tree) for tree in range(best.trees)]
        routed = np.choose(self._fitness.branches(best), outputs[: len(BRANCHES)])
        parts = (np.array(part.T, np.float64, order="C") for part in (outputs[-1], routed))
        actual = column_view(self.table, "target").astype(np.float64)
        return updated(
            self._weights(learnt, equation), equation, *parts, actual=actual, draws=draws, rng=rng
        )

    def model(self, archive: Archive, history: Station, train: Period) -> UnweightedModel:
        champion, settings, table = archive.champion, self.settings, self.table
        fields = UnweightedModel.decomposition(champion.genes[0], self._fitness.ascending)
        fields |= {"equation": settings.equation, "origin": train.first}
        unweighted = UnweightedModel.of(self, archive, history, train, **fields)
        if settings.equation == "fixed":
            return unweighted

        days, branches = column_view(table, "date"), unweighted.branches(table)
        actual_mm = column_view(table, "target").astype(np.float64) / TENTHS_PER_MM
        weights = self._weights(archive.learnt, settings.equation)
        return SMGPModel(
            **unweighted.model_dump(),
            path_count=settings.paths,
            neighbours=settings.neighbours,
            chain=DirectionChain.of(days, unweighted.from_lags(table) < actual_mm),
            lowering=Betas.of(weights[:, :, LOWERING], days, branches),
            raising=Betas.of(weights[:, :, RAISING], days, branches),
        )

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> UnweightedModel:
        fixed = isinstance(stored, Mapping) and stored.get("equation") == "fixed"
        return (UnweightedModel if fixed else SMGPModel).load(stored)

    def _weights(self, learnt: AuxiliaryState, equation: Equation) -> Floats:
        start = unit_weights(equation, self.table.num_rows)
        if learnt is not None and learnt.shape != start.shape:  # compiled code trusts the shape
            raise InputError(
                f"The checkpoint's weights do not suit this run. Choose another {option('out')}."
            )
        return start if learnt is None else learnt
