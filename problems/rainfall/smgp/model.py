"""A fitted SMGP: DGP's formulas and rules, the seasonal formula, and the weights."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ....engine import Evaluator, Genome
from ....storage.arrays import column_view
from ....weather import Floats, Forecast, Period, Station
from ....weather.forecaster import require_paths
from ....weather.rainfall.lags import with_time
from ...forecasting import TENTHS_PER_MM, StoredTree
from ..dgp.chromosome import BRANCHES
from ..dgp.model import DGPModel
from ..grammar import RainGPSettings, rain_primitives
from .paths import Betas, DirectionChain, Mixtures, Parts, simulate
from .season import SEASON, seasonal_primitives
from .settings import Equation
from .weights import stages

_FORECAST_SEED = 0
_LEVELS = np.array([0.5, 0.025, 0.975])
_CHUNK = 2_000_000  # totals held at a time
_EQUATIONS = {
    6: "w * seasonal + (1 - w) * branch",
    7: "w1 * seasonal + w2 * branch",
    8: "w * (seasonal + branch)",
    "fixed": "seasonal + branch",
}


class UnweightedModel(DGPModel):
    """Equation 4: the seasonal formula plus the branch that the rules choose."""

    names = (*BRANCHES, SEASON)

    equation: Equation | Literal["fixed"]
    origin: date

    def describe(self) -> list[str]:
        """DGP's lines, and how the parts join."""
        return [
            *super().describe(),
            "",
            f"rain = {_EQUATIONS[self.equation]}, and t counts days from {self.origin}.",
        ]

    def _output(self, table: pa.Table) -> NDArray[np.float32]:
        seasonal, routed, _ = self._raw_parts(table)
        with np.errstate(all="ignore"):
            return seasonal + routed

    def _raw_parts(self, table: pa.Table) -> tuple[NDArray, NDArray, NDArray[np.int64]]:
        (genome, champion), branches = self.parsed, self.branches(table)
        evaluator = Evaluator(genome, with_time(table, self.origin))
        seasonal = evaluator.outputs(champion, len(BRANCHES))[0]
        return seasonal, self._chosen_output(evaluator, branches), branches

    def _individuals(self) -> tuple[Genome, list[list[StoredTree]]]:
        settings = RainGPSettings()
        branches = dict.fromkeys(BRANCHES, rain_primitives(settings))
        return Genome({**branches, SEASON: seasonal_primitives(settings, 0.0)}), [self.trees]


class SMGPModel(UnweightedModel):
    """The same under random weights. A forecast is the median of `path_count` paths."""

    equation: Equation  # pyright: ignore[reportIncompatibleVariableOverride]
    path_count: int = Field(ge=1, le=1_000_000)
    neighbours: int = Field(ge=0, le=182)
    chain: DirectionChain
    lowering: Betas
    raising: Betas

    def forecast(self, station: Station, period: Period) -> Forecast:
        """The median in mm and the 95% credible interval of each day whose lags are known."""
        matrix = self._known_rows(station, period)
        days, chunks = column_view(matrix.table, "date"), [np.empty((0, len(_LEVELS)))]
        position = _LEVELS * (self.path_count - 1)
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        for totals in self._simulate(matrix.table, self.path_count, _FORECAST_SEED):
            totals.sort(axis=1)
            low, high = totals[:, below].astype("f8"), totals[:, above].astype("f8")
            chunks.append(low + (position - below) * (high - low))
        quantiles = np.concatenate(chunks)
        fallbacks = int((~np.isfinite(self._output(matrix.table))).sum())
        return Forecast(days, quantiles[:, 0], matrix.gaps, fallbacks, band=quantiles[:, 1:])

    def paths(self, station: Station, period: Period, count: int, seed: int) -> Floats:
        """Simulated totals in mm, as paths × days of the period; NaN where lags are unknown.

        A day reads only the rain before it. The paths of seed 0 are those behind `forecast`.
        """
        require_paths(count, seed)
        table, days = self._known_rows(station, period).table, period.days()
        totals = np.full((len(days), count), np.nan)
        if table.num_rows:
            known = np.isin(days, column_view(table, "date"))
            totals[known] = np.concatenate(list(self._simulate(table, count, seed)))
        return totals.T

    def draw(self, table: pa.Table, seed: int) -> Floats:
        """A total in mm for each row of lags. Rows are paths, and all are of one day."""
        parts = Parts(*(each[None] for each in self._parts(table)))
        day, random = column_view(table, "date")[:1], (self.chain, self._mixtures)
        return simulate(self.equation, *random, day, parts, table.num_rows, seed)[0].astype("f8")

    def describe(self) -> list[str]:
        """The formulas and rules, then the weights."""
        down, up = self.chain.lowering_ends, self.chain.raising_ends
        inverse = "" if self.equation == 6 else " Raising divides by the weight."
        return [
            *super().describe(),
            f"Weights come from {len(self.lowering.day):,} lowering and "
            f"{len(self.raising.day):,} raising betas, by day of the year and branch.",
            f"Runs of lowering last {1 / down:.1f} days on average, and of raising {1 / up:.1f}.",
            f"The forecast is the median of {self.path_count:,} paths.{inverse}",
        ]

    def _simulate(self, table: pa.Table, count: int, seed: int) -> Iterator[NDArray[np.float32]]:
        days, parts, step = column_view(table, "date"), self._parts(table), _CHUNK // count + 1
        for start in range(0, len(days), step):
            rows = slice(start, start + step)
            some = Parts(*(each[rows, None] for each in parts))
            yield simulate(self.equation, self.chain, self._mixtures, days[rows], some, count, seed)

    def _parts(self, table: pa.Table) -> Parts:
        """Where the sum is not finite, the parts share the fallback as the equation joins them."""
        seasonal, routed, branches = self._raw_parts(table)
        with np.errstate(all="ignore"):
            finite = np.isfinite(seasonal + routed)
        fallback = np.array(self.fallback_mm)[column_view(table, "month")]
        share = fallback if self.equation == 6 else fallback / 2
        in_mm = (each.astype("f8") / TENTHS_PER_MM for each in (seasonal, routed))
        return Parts(*(np.where(finite, each, share) for each in in_mm), branch=branches)

    @cached_property
    def _mixtures(self) -> Mixtures:
        return Mixtures.of((self.lowering, self.raising), self.neighbours)

    @model_validator(mode="after")
    def _weights_suit_the_equation(self) -> Self:
        count = stages(self.equation)
        if {len(self.lowering.alpha), len(self.raising.alpha)} != {count}:
            raise ValueError(f"equation {self.equation} takes {count} weights a day")
        return self
