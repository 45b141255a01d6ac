"""SMGP as a problem for the engine."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ....engine import Archive, Genome, Population, Scores
from ....engine.problem import AuxiliaryState
from ....runtime.errors import InputError
from ....storage.arrays import column_view
from ....weather import LagMatrix, Period, RainTotal, Station
from ....weather.rainfall.lags import with_time
from ..dgp.chromosome import BRANCHES
from ..dgp.problem import GuardedDGP, RuleDGP
from ..formulas import TENTHS_PER_MM
from ..guarded import GUARDED_RAIN
from .mixtures import Betas
from .model import SMGPModel, UnweightedModel
from .paths import Chain
from .season import SEASON, seasonal_primitives
from .settings import PAPER, SMGPSettings
from .weights import LOWERING, RAISING, unit_weights, updated

_ANY_LEVEL = 1000.0  # a guarded formula is scaled afterwards


class GuardedSMGP(GuardedDGP):
    """Guarded DGP plus the seasonal formula. Errors on unseen years take the weights' place."""

    Settings = SMGPSettings

    @classmethod
    def language(cls, settings: Any) -> Genome:
        season = seasonal_primitives(settings, _ANY_LEVEL)
        return Genome({**super().language(settings).trees, SEASON: season})


class SMGP(RuleDGP):
    """Rainfall paths by DGP, a seasonal formula and random weights (Cramer et al., 2019)."""

    Settings = SMGPSettings
    guarded = GuardedSMGP
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "guarded": GUARDED_RAIN | {"max_depth": 5},
        "paper": PAPER,
    }

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: Any) -> LagMatrix:
        matrix = super().training_matrix(history, train, settings)
        return replace(matrix, table=with_time(matrix.table, train.first))

    def make_genome(self) -> Genome:
        dgp, target = super().make_genome(), column_view(self.table, "target").tolist()
        season = seasonal_primitives(self.settings, math.fsum(target) / len(target))
        return Genome({**dgp.trees, SEASON: season}, dgp.genes)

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
        return updated(self._weights(learnt), equation, *parts, actual=actual, draws=draws, rng=rng)

    def model(self, archive: Archive, history: Station, train: Period) -> UnweightedModel:
        champion, settings, table = archive.champion, self.settings, self.table
        fields = UnweightedModel.decomposition(champion.genes[0], self._fitness.ascending)
        fields |= {"equation": settings.equation, "origin": train.first}
        target = RainTotal.fit(history, train, settings)
        plain = UnweightedModel.of(self.genome, champion, target, table, **fields)
        if settings.equation == "fixed":
            return plain

        days, branches = column_view(table, "date"), plain.branches(table)
        actual_mm = column_view(table, "target").astype(np.float64) / TENTHS_PER_MM
        weights = self._weights(archive.learnt)
        return SMGPModel(
            **plain.model_dump(),
            path_count=settings.paths,
            neighbours=settings.neighbours,
            chain=Chain.of(days, plain.from_lags(table) < actual_mm),
            lowering=Betas.of(weights[:, :, LOWERING], days, branches),
            raising=Betas.of(weights[:, :, RAISING], days, branches),
        )

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> UnweightedModel:
        fixed = isinstance(stored, Mapping) and stored.get("equation") == "fixed"
        return (UnweightedModel if fixed else SMGPModel).load(stored)

    def _weights(self, learnt: AuxiliaryState) -> Any:
        start = unit_weights(self.settings.equation, self.table.num_rows)
        if learnt is not None and learnt.shape != start.shape:  # compiled code trusts the shape
            raise InputError("The checkpoint's weights do not suit this run. Choose another --out.")
        return start if learnt is None else learnt
