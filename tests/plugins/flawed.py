"""Sound plug-ins, and others that are each broken in one way."""

import itertools
import os
import random
import sys
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from evoray.baselines import Climatology
from evoray.engine import Genome, Real
from evoray.operators import BreedingSettings, StandardBreeder
from evoray.problems import StandardProblem, TableProblem
from evoray.problems.temperature.daily import DailyGP
from evoray.weather import Forecast, RainSettings, RainTotal

COUNTER = itertools.count()


class Sound(StandardProblem):
    breeder = StandardBreeder

    def make_genome(self):
        return Genome(genes=[Real("x", 0, 1), Real("y", 0, 1)])

    def make_breeder(self):
        return self.breeder(self.genome, self.settings)

    def fitness(self, candidate):
        return (candidate.genes["x"] - 0.3) ** 2 + candidate.genes["y"]


class Large(Sound):
    class Settings(BreedingSettings):
        population: int = Field(default=60, ge=50)


class OutOfBounds(Sound):
    class breeder(StandardBreeder):
        def mutate_genes(self, genes, mutating, rng):
            return genes + 1


class TooFew(Sound):
    class breeder(StandardBreeder):
        def offspring(self, population, scores, count, rng):
            return super().offspring(population, scores, count - 1, rng)


class Shifting(Sound):
    def make_genome(self):
        return Genome(genes=[Real("x", 0, 1), Real("y", 0, 1 + next(COUNTER))])


class Raising(Sound):
    def fitness(self, candidate):
        return 1 / 0


class NeverFinite(Sound):
    def fitness(self, candidate):
        return np.nan


class Unseeded(Sound):
    def fitness(self, candidate):
        return np.random.default_rng().random()


class GlobalRandom(Sound):
    def fitness(self, candidate):
        return random.random()


class Reseeding(Sound):
    def make_genome(self):
        np.random.seed(0)
        return super().make_genome()


class ByPosition(Sound):
    def evaluate(self, population):
        return np.maximum.accumulate(super().evaluate(population))


class Relative(Sound):
    def evaluate(self, population):
        fitness = np.array(super().evaluate(population))
        return fitness + 1e-9 * (fitness > fitness.min())


class Cooling(Sound):
    class breeder(StandardBreeder):
        calls = 0

        def mutate_genes(self, genes, mutating, rng):
            self.calls += 1
            return genes * (1 - 0.5 / self.calls)


class ByProcess(Sound):
    def fitness(self, candidate):
        on_worker = os.path.basename(sys.argv[0]) == "default_worker.py"  # noqa: PTH119
        return super().fitness(candidate) + on_worker


class Table(TableProblem):
    """It has no data, and no target."""


class Untidy(Table):
    """JSON turns the key into text."""

    def solution(self, archive):
        return super().solution(archive).model_copy(update={"more": {"shifts": {0: 1.0}}})

    def predict(self, solution, table):
        return super().predict(solution, table) + solution.more["shifts"].get(0, 0.0)


@dataclass(frozen=True)
class Mean:
    """A baseline that leans a little on yesterday's rain."""

    Settings: ClassVar = RainSettings
    presets: ClassVar = {}
    delay: ClassVar = 1

    target: RainTotal
    level: float

    @classmethod
    def fit(cls, history, train, settings):
        level = settings.window * float(np.nanmean(history.values("prcp_mm")))
        return cls(RainTotal.fit(history, train, settings), level)

    def forecast(self, station, period):
        rows = (period.days() - np.datetime64(station.span.first)).astype(int) - self.delay
        return Forecast(period.days(), self.level + 0.1 * station.values("prcp_mm")[rows])

    def describe(self):
        return [str(self.level)]

    def stored(self):
        target = self.target.model_dump(mode="json")
        return {"formulas": self.describe(), "target": target, "level": self.level}

    @classmethod
    def load(cls, stored):
        return cls(RainTotal.model_validate(stored["target"]), stored["level"])


class Rounding(Mean):
    def stored(self):
        return super().stored() | {"level": round(self.level, 2)}


class Peeking(Mean):
    delay = 0


class PeekingRain(Mean):
    def daily_paths(self, station, period, count, seed):
        return np.full((count, len(period.days())), station.values("prcp_mm")[-1])


class Hoarding(Mean):
    """Stores a level that owes a little to the last station that it forecast."""

    seen = 0.0

    def forecast(self, station, period):
        Hoarding.seen = float(station.values("prcp_mm").mean())
        return super().forecast(station, period)

    def stored(self):
        return super().stored() | {"mean": Hoarding.seen}


class Noisy(Climatology):
    @classmethod
    def fit(cls, history, train, settings):
        return replace(super().fit(history, train, settings), coefficients=np.random.rand(5))


class PeekingPaths(DailyGP):
    @classmethod
    def load(cls, stored):
        sound = super().load(stored)

        class Model(type(sound)):
            def paths(self, station, period, count, seed):
                return super().paths(station, period, count, seed) + station.values("tavg_c")[-1]

        return Model.model_validate(stored)
