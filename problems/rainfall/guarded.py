"""Guarded rainfall: what `rain-gp`, `dgp` and `smgp` share under that preset."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, ConfigDict, Field

from ...engine import Genome
from ...storage.arrays import arrow_table, column_view
from ...weather import Days, Floats, Forecast, LagMatrix, Period, RainTotal, Station
from ...weather.rainfall.lags import with_time
from ..guard.guard import Guard
from ..guard.member import Member
from ..guard.problem import GuardedProblem
from ..guard.record import apart_from, blocks_of, record_of
from ..guard.settings import GUARDED
from ..guard.usual_rain import Ratios, UsualRain
from ..guard.validation import choose
from .formulas import TENTHS_PER_MM

GUARDED_RAIN = GUARDED | {
    "half_life": 40,
    "trend_damping": 0.5,
    "negative_constants": (-2000.0, 0.0),
    "positive_constants": (0.0, 2000.0),
}

_ROWS_A_WINDOW = 4  # windows overlap, so more rows would add time and little else
_LEAST_SHARE = 0.1  # of the usual total
_EPOCH = date(1970, 1, 1)


def _bounded(usual: Floats, departure: Floats, ceiling: float) -> Floats:
    return (usual + departure / TENTHS_PER_MM).clip(
        _LEAST_SHARE * usual, np.maximum(usual, ceiling)
    )


class GuardedRainModel(BaseModel):
    """The usual total plus the guard's departure, from a tenth of it to the wettest on record."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    genome: Genome = Field(exclude=True)
    target: RainTotal
    usual: UsualRain
    ceiling_mm: float = Field(ge=0, le=1e7)
    ratios: Ratios
    guard: Guard

    def forecast(self, station: Station, period: Period) -> Forecast:
        """The mean and 95% interval in mm. Beyond the data's end, unknown lags give the usual."""
        matrix = self.target.lag_matrix(station, period)
        tables = matrix.table, self.target.lags_ahead(station, period)
        days = np.concatenate([column_view(table, "date") for table in tables])
        mean = np.concatenate([self.from_lags(table) for table in tables])
        ends = [mean * self.ratios.at(days, np.full(len(days), level)) for level in (0.025, 0.975)]
        return Forecast(days, mean, matrix.gaps, band=np.column_stack(ends))

    def from_lags(self, table: pa.Table) -> Floats:
        """The forecast in mm for each row of a lag matrix."""
        departure = self.guard.weight * self.guard.signal(self.genome, with_time(table, _EPOCH))
        return _bounded(self.usual.at(column_view(table, "date")), departure, self.ceiling_mm)

    def draw(self, table: pa.Table, seed: int) -> Floats:
        """A total in mm for each row of lags. Rows are paths, and all are of one day."""
        days = column_view(table, "date")
        rng = np.random.default_rng([seed, days[0].item().toordinal()])
        levels = (rng.permutation(len(days)) + rng.random(len(days))) / len(days)
        return self.from_lags(table) * self.ratios.at(days, levels)

    def describe(self) -> list[str]:
        """The verdict, any formulas, and the seasonal mean."""
        lines = [
            *self.guard.describe(self.genome),
            "",
            f"rain = {self._sum}",
            self.usual.describe(),
        ]
        if self.guard.members:
            lines.append(
                f"r_tK is the {self.target.window}-day total K windows earlier, and r_yK that K "
                "years earlier. Members work in tenths of a mm."
                + f" t counts days from {_EPOCH}."
                * (len(self.genome.trees) > 3)
            )
        return lines

    def stored(self) -> dict[str, Any]:
        """The model for `model.json`."""
        formulas = self.guard.formulas(self.genome) or [self._sum]
        guard = self.guard.stored(self.genome)
        return {"formulas": formulas, **self.model_dump(mode="json"), "guard": guard}

    @property
    def _sum(self) -> str:
        weight = self.guard.weight
        return "usual" + f" + {weight:.2f} * the mean of the members" * bool(weight)


class GuardedRain(GuardedProblem):
    """Formulas of the lags for the departure from the usual total, in tenths of a millimetre."""

    @classmethod
    def gap_days(cls, settings: Any) -> int:
        return settings.window

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: Any) -> LagMatrix:
        target = RainTotal.fit(history, train, settings)
        paper = target.training_matrix(history, train, settings.max_dropped)
        record = record_of(history, train, settings)
        usual = UsualRain.fit(*_totals(target, history, record), settings)
        table = with_time(target.lag_matrix(history, record).table, _EPOCH)
        columns = {name: column_view(table, name) for name in table.column_names}
        days = columns.pop("date")
        columns["target"] = (columns["target"] - TENTHS_PER_MM * usual.at(days)).astype(np.float32)
        known = np.flatnonzero(~np.isnan(columns["target"]))
        rows = known[:: max(settings.window // _ROWS_A_WINDOW, 1)]
        kept = {name: values[rows] for name, values in columns.items()}
        return replace(paper, table=arrow_table(days[rows], kept))

    @classmethod
    def combine(
        cls, members: Sequence[list[Member]], history: Station, train: Period, settings: Any
    ) -> GuardedRainModel:
        genome, table = cls.language(settings), cls.training_matrix(history, train, settings).table
        chosen, signal, trial = choose(genome, members, table, settings.evidence)
        target = RainTotal.fit(history, train, settings)
        record = record_of(history, train, settings)
        days, totals = _totals(target, history, record)
        ceiling, lagged = float(totals.max()), column_view(table, "date")

        # Without formulas, the years that only gave lags show the spread too.
        judged, departure = (lagged, trial.weight * signal) if trial.weight else (days, 0 * totals)
        blocks, unseen = blocks_of(judged, settings.members), np.empty(len(judged))
        for held in (blocks == block for block in np.unique(blocks)):
            within = (days >= judged[held][0]) & (days <= judged[held][-1])
            others = apart_from(days, within, settings.window)
            others = others if others.any() else ~others
            unseen[held] = UsualRain.fit(days[others], totals[others], settings).at(judged[held])
        ratios = target.observed(history, judged) / _bounded(unseen, departure, ceiling)
        return GuardedRainModel(
            genome=genome,
            target=target,
            usual=UsualRain.fit(days, totals, settings),
            ceiling_mm=ceiling,
            ratios=Ratios.fit(judged, ratios),
            guard=Guard.of(chosen, trial, lagged, record, train, "the seasonal mean"),
        )

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> GuardedRainModel:
        model = GuardedRainModel.model_validate({**stored, "genome": cls.language(cls.Settings())})
        model.guard.require_language(model.genome, cls.predictors)
        return model


def _totals(target: RainTotal, history: Station, record: Period) -> tuple[Days, Floats]:
    totals = target.observed(history, record.days())
    return record.days()[~np.isnan(totals)], totals[~np.isnan(totals)]
