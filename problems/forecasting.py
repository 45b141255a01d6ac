"""A problem whose result forecasts a station's weather."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
from pydantic import FiniteFloat, model_validator

from ..engine import Archive, Genome, Population, Problem
from ..engine.expressions.trees import simplified_formula
from ..engine.problem import SettingsT
from ..weather import RAIN_LAGS, Days, Floats, Forecaster, LagMatrix, Period, Station, Target
from ..weather.ensemble import Ensemble
from ..weather.schema import StorableModel

TENTHS_PER_MM = 10
"""Lag matrices and formulas of rain work in tenths of a millimetre, as the papers do."""
LAG_RANGES = dict.fromkeys(RAIN_LAGS, (0.0, np.inf))
"""What holds of a lag matrix on any day, and so may simplify the text of a tree."""
StoredTree = list[str | tuple[str, FiniteFloat]]
Presets = Mapping[str, Mapping[str, Any]]


class ForecastProblem(Problem[SettingsT]):
    """Joins a search to station data. `history` always ends before the first test day."""

    @classmethod
    @abstractmethod
    def training_matrix(cls, history: Station, train: Period, settings: SettingsT) -> LagMatrix:
        """The table to search on."""

    @abstractmethod
    def model(self, archive: Archive, history: Station, train: Period) -> Forecaster:
        """The forecaster that a finished search gives."""

    @classmethod
    def combine(
        cls, members: Sequence[Any], history: Station, train: Period, settings: SettingsT
    ) -> Any:
        """One forecaster from those of the bagged members. By default it is their mean."""
        return members[0] if len(members) == 1 else Ensemble(members)

    @classmethod
    def build_forecaster(
        cls,
        found: Sequence[tuple["ForecastProblem", Archive]],
        table: pa.Table,
        history: Station,
        train: Period,
        settings: SettingsT,
    ) -> Forecaster:
        """The forecaster, from each bagged member's search on its sample of `table`."""
        members = [problem.model(archive, history, train) for problem, archive in found]
        return cls.combine(members, history, train, settings)

    @classmethod
    @abstractmethod
    def load(cls, stored: Mapping[str, Any]) -> Forecaster:
        """Rebuild a forecaster from its `stored()`. Raises `ValueError` on a damaged one."""


class _Parsed(NamedTuple):
    genome: Genome
    population: Population


class StoredFormulas(StorableModel):
    """A forecaster whose trees are stored as tokens, which loading checks against its genome."""

    @abstractmethod
    def _individuals(self) -> tuple[Genome, list[list[StoredTree]]]:
        """The genome, and the trees of each individual."""

    def formulas(self) -> list[str]:
        genome, population = self.parsed
        places = np.ndindex(len(population), population.trees)
        return [simplified_formula(genome, population, *at, ranges=LAG_RANGES) for at in places]

    @model_validator(mode="after")
    def _trees_are_well_typed(self) -> Self:
        _ = self.parsed
        return self

    @cached_property
    def parsed(self) -> _Parsed:
        """The trees, ready to run."""
        genome, trees = self._individuals()
        return _Parsed(genome, genome.from_tokens(trees, [[]] * len(trees)))


def known_values(target: Target, history: Station, days: Days) -> tuple[Days, Floats]:
    """Those of the days on which the target is known, and its values there."""
    values = target.observed(history, days)
    return days[~np.isnan(values)], values[~np.isnan(values)]


def calendar_means(months: np.ndarray, values: np.ndarray) -> list[float]:
    """The mean of each calendar month. One without values gets the mean of all."""
    sums, counts = np.bincount(months, values, 12), np.bincount(months, minlength=12)
    return np.where(counts > 0, sums / np.maximum(counts, 1), sum(sums) / len(values)).tolist()
