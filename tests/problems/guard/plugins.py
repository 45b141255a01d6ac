"""Guarded plug-ins for each target, and unguarded ones whose stored keys look like evoray's."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
from deap import gp
from pydantic import Field
from scipy import special

from evoray.engine import Evaluator, Genome, formula, primitives
from evoray.operators import BreedingSettings, DeapBreeder, StandardBreeder
from evoray.problems import ForecastProblem, primitive_set, with_guard
from evoray.weather import DailySettings, Forecast, MonthlySettings, RainSettings, RainTotal


def square(x):
    return x * x


def normal_cdf(x):
    return special.ndtr(x)


def trees(*inputs, functions=(primitives.add, primitives.mul, square), names=("f",)):
    return Genome(dict.fromkeys(names, primitive_set(inputs, functions)))


class DaySettings(DailySettings):
    latest: int = 2


@with_guard
class Days(ForecastProblem):
    Settings = DaySettings

    def make_genome(self):
        return trees(f"T{self.settings.latest}")


@with_guard(branch_on=["y1"])
class Months(ForecastProblem):
    Settings = MonthlySettings

    def make_genome(self):
        return trees("y1", "mean6", names=("cold", "mild", "warm"))


@with_guard
class ByNumPy(Days):
    def make_genome(self):
        return trees("T1", functions=(primitives.mul, normal_cdf))


@with_guard
class Leaves(Days):
    """Its operators make no tree of more than one node."""

    def make_breeder(self):
        leaf = partial(gp.genFull, self.genome.trees["f"], 0, 0)
        return DeapBreeder(self.genome, self.settings, generate=leaf, mutate=lambda tree: (tree,))


@dataclass(frozen=True)
class Level:
    """A constant forecast, whose keys have the names of evoray's."""

    target: RainTotal
    formulas: list[str]
    own: ClassVar = {"kind": "guarded", "preset": "mine", "guard": {"weight": 1, "verdict": "Own."}}

    def forecast(self, station, period):
        return Forecast(period.days(), np.full(len(period.days()), 80.0))

    def describe(self):
        return self.formulas

    def stored(self):
        return {
            "formulas": self.formulas,
            "target": self.target.model_dump(mode="json"),
            **self.own,
        }


class WholeSettings(BreedingSettings, RainSettings):
    floor: float = Field(default=0, description="Only its own fitness reads this")


class Whole(ForecastProblem):
    """A plug-in with every method, as it was written before it had the guard."""

    Settings = WholeSettings

    @classmethod
    def training_matrix(cls, history, train, settings):
        return RainTotal.fit(history, train, settings).training_matrix(history, train, 1)

    def make_genome(self):
        return trees("r_t2")

    def make_breeder(self):
        return StandardBreeder(self.genome, self.settings)

    def evaluate(self, population):
        evaluator = Evaluator(self.genome, self.table)
        return evaluator.rmse(population, "target", floor=self.settings.floor)

    def model(self, archive, history, train):
        target = RainTotal.fit(history, train, self.settings)
        return Level(target, [formula(self.genome, archive.champion, 0)])

    @classmethod
    def load(cls, stored):
        assert Level.own.items() <= stored.items()
        return Level(RainTotal.model_validate(stored["target"]), stored["formulas"])


@with_guard(unused_settings=["floor"])
class Both(Whole):
    pass
