"""`gsr`, `gp-ar` and `gp-arma` under the guard: formulas of standardised departures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ....engine import Genome
from ....runtime.errors import DataError
from ....storage.arrays import arrow_table, column_view
from ....weather import Days, Floats, Forecast, LagMatrix, MonthlyIndex, Period, Station
from ....weather.temperature.monthly import Months
from ....weather.temperature.monthly_lags import Origins, monthly_matrix
from ...guard.guard import Guard
from ...guard.member import Member, outputs
from ...guard.problem import GuardedProblem
from ...guard.record import blocks_of, record_of, total
from ...guard.validation import Trial, choose
from .language import Language, genome_of
from .usual import UsualMonths

_MONTH_DAYS = 31
_LEAST_MONTHS = 24
_LEAST_POINTS = 0.5  # the step of a degree-day index
_Share = Annotated[float, Field(ge=0, le=1)]


def _first_days(months: Months, offsets: NDArray[np.int64]) -> Days:
    return (months[:, None] + offsets).astype("datetime64[D]")


def _inputs(language: Language, months: Months, lags: Floats) -> dict[str, NDArray[np.float32]]:
    columns = {"t": months.astype(np.int64), **dict(zip(language.lags, lags.T, strict=True))}
    sums, squares = np.cumsum(lags, axis=1), np.cumsum(lags**2, axis=1)
    for length in language.windows:
        columns[f"mean{length}"] = mean = sums[:, length - 1] / length
        columns[f"sd{length}"] = np.sqrt((squares[:, length - 1] / length - mean**2).clip(0))
    return {name: values.astype(np.float32) for name, values in columns.items()}


def _iterated(
    signal: Callable[[pa.Table], Floats],
    language: Language,
    months: Months,
    lags: Floats,
    steps: int,
) -> Floats:
    """The signal for each origin and month ahead. Each month's feeds the next."""
    found = np.empty((len(months), steps))
    for step in range(steps):
        inputs = _inputs(language, months + step, lags)
        found[:, step] = signal(arrow_table((months + step).astype("datetime64[D]"), inputs))
        lags = np.column_stack([found[:, step], lags])[:, : language.order]
    return found


def _departures(usual: UsualMonths, origins: Origins) -> tuple[Floats, Floats]:
    """The lags and the months ahead, standardised."""
    back, ahead = -np.arange(1, origins.order + 1), np.arange(origins.actual.shape[1])
    lags = usual.standardised(_first_days(origins.months, back), origins.lags)
    return lags, usual.standardised(_first_days(origins.months, ahead), origins.actual)


class GuardedMonths(BaseModel):
    """The usual index, plus its deviation × the signal × the weight of that month ahead.

    Errors on unseen years were `spreads` deviations, and `persistence` from month to month.
    """

    model_config = ConfigDict(frozen=True)

    target: MonthlyIndex
    language: Language
    usual: UsualMonths
    weights: list[_Share] = Field(min_length=1)
    spreads: list[Annotated[float, Field(ge=0, le=1e3)]] = Field(min_length=1)
    persistence: _Share
    guard: Guard

    def forecast(self, station: Station, period: Period) -> Forecast:
        """The mean and 95% interval of each month, from each origin whose lags are known."""
        from scipy.special import ndtri

        origins = Origins.of(self.target, station, period, self.language.order)
        issued, days, inside = self.target.ahead(origins.months, period)
        kept, steps = inside & origins.usable[:, None], len(self.weights)
        lags, signal = np.nan_to_num(_departures(self.usual, origins)[0]), np.zeros(days.shape)
        step = partial(self.guard.signal, genome_of(self.language))
        found = _iterated(step, self.language, origins.months, lags, steps) * self.weights
        signal[:, :steps] = found[:, : self.target.horizon]
        mean = self.usual.at(days) + self.usual.deviation(days) * signal
        mean, ahead = np.maximum(mean, self.target.index.floor)[kept], np.nonzero(kept)[1]
        lower, upper = (self._outcome(days[kept], ahead, mean, ndtri(p)) for p in (0.025, 0.975))
        if self.target.index.floor == 0:  # a gamma is never quite 0, and a summer's HDD often is
            lower[lower < _LEAST_POINTS] = 0
        band = np.column_stack([lower, upper]).round(4)  # above the bits in which libraries differ
        gaps = origins.gaps(inside, kept)
        return Forecast(days[kept], mean, gaps, issued=issued[kept], band=band)

    def draw_months(
        self, days: Days, ahead: NDArray[np.int64], means: Floats, count: int, seed: int
    ) -> Floats:
        """Paths × consecutive months around their forecasts, which are so many months `ahead`."""
        scores = np.random.default_rng(seed).standard_normal((len(days), count))
        for k in range(1, len(days)):
            scores[k] = (
                self.persistence * scores[k - 1] + (1 - self.persistence**2) ** 0.5 * scores[k]
            )
        return self._outcome(days, ahead, means, scores.T)

    def _outcome(self, days: Days, ahead: NDArray[np.int64], mean: Floats, score: Any) -> Floats:
        """The outcome at a normal score. Degree days are gamma, so nearly normal far from 0."""
        from scipy.special import gammaincinv, ndtr

        # Beyond the months that were validated there is no signal to narrow the spread.
        spreads = np.array([*self.spreads, max(self.spreads[-1], 1)])
        spread = spreads[ahead.clip(max=len(self.spreads))]
        deviation = np.maximum(spread * self.usual.deviation(days), 1e-6)
        if self.target.index.floor == -np.inf:
            return mean + deviation * score
        shape = ((mean / deviation) ** 2).clip(0.05, 1e6)
        return mean / shape * gammaincinv(shape, ndtr(score))

    def describe(self) -> list[str]:
        """The verdict, any formulas, and the seasonal mean."""
        lines = [*self.guard.describe(genome_of(self.language)), ""]
        if not self.guard.members:
            return [*lines, f"{self.target.index.name} = usual", self.usual.describe()]
        legend = "t counts months from January 1970."
        if self.language.order:
            legend = "yK is the departure from the usual K months earlier, in deviations."
            legend += " meanK and sdK are of y1 to yK." * self.language.moving
        return [
            *lines,
            f"{self.target.index.name} = usual + weight * deviation * the mean of the members",
            f"weight = {', '.join(f'{each:.2f}' for each in self.weights)} by month ahead",
            self.usual.describe(),
            legend,
        ]

    def stored(self) -> dict[str, Any]:
        """The model for `model.json`."""
        genome = genome_of(self.language)
        formulas, guard = self.guard.formulas(genome) or ["usual"], self.guard.stored(genome)
        return {"formulas": formulas, **self.model_dump(mode="json"), "guard": guard}

    @model_validator(mode="after")
    def _members_are_well_typed(self) -> Self:
        self.guard.require_language(genome_of(self.language))
        return self


class GuardedSeasonal(GuardedProblem):
    """Formulas are bred one month ahead. Each further month ahead is validated on its own."""

    moving: ClassVar[bool] = False

    @classmethod
    def reading(cls, settings: Any) -> Language:
        """What a formula may read."""
        return Language(getattr(settings, "order", 0), cls.moving)

    @classmethod
    def language(cls, settings: Any) -> Genome:
        return genome_of(cls.reading(settings))

    @classmethod
    def gap_days(cls, settings: Any) -> int:
        return _MONTH_DAYS * settings.horizon

    @classmethod
    def training_matrix(cls, history: Station, train: Period, settings: Any) -> LagMatrix:
        target, language = MonthlyIndex.of(settings), cls.reading(settings)
        paper = monthly_matrix(target, history, train, language.order, 0, settings.max_dropped)
        record = record_of(history, train, settings)
        usual = UsualMonths.fit(*_known(target, history, record), settings)
        months, lags, ahead = _rows(usual, Origins.of(target, history, record, language.order))
        columns = {**_inputs(language, months, lags), "target": ahead[:, 0].astype(np.float32)}
        return replace(paper, table=arrow_table(months.astype("datetime64[D]"), columns))

    @classmethod
    def combine(
        cls, members: Sequence[list[Member]], history: Station, train: Period, settings: Any
    ) -> GuardedMonths:
        target, language = MonthlyIndex.of(settings), cls.reading(settings)
        genome, table = genome_of(language), cls.training_matrix(history, train, settings).table
        chosen, _, trial = choose(genome, members, table, settings.evidence)
        record, dates = record_of(history, train, settings), column_view(table, "date")
        days, values = _known(target, history, record)
        usual = UsualMonths.fit(days, values, settings)
        months, lags, ahead = _rows(usual, Origins.of(target, history, record, language.order))

        # For each block, its own member's signal, and how far a mean fitted without it is off.
        blocks, signal, shift = blocks_of(dates, len(chosen)), np.zeros(ahead.shape), 0 * ahead
        then = _first_days(months, np.arange(target.horizon))
        for block in np.unique(blocks).tolist():
            held, own = blocks == block, partial(_signal, genome, chosen[block])
            signal[held] = _iterated(own, language, months[held], lags[held], target.horizon)
            others = (days < dates[held][0]) | (days > dates[held][-1])
            if len(np.unique(days[others].astype("datetime64[M]").astype(int) % 12)) == 12:
                unseen = UsualMonths.fit(days[others], values[others], settings)
                shift[held] = usual.standardised(then[held], unseen.at(then[held]))

        weights, spreads = [], []
        for k, known in enumerate(~np.isnan(ahead.T)):
            found = Trial.of(signal[known, k], ahead[known, k], dates[known], settings.evidence)
            weights.append(found.weight if trial.weight else 0.0)
            errors = (ahead - shift - weights[-1] * signal)[known, k]
            spreads.append(round((total(errors**2) / (total(ahead[known, k] ** 2) or 1)) ** 0.5, 4))
        series = usual.standardised(days, values)
        together = total(series[1:] * series[:-1]) / (total(series**2) or 1)
        return GuardedMonths(
            target=target,
            language=language,
            usual=usual,
            weights=weights,
            spreads=[spread or 1.0 for spread in spreads],
            persistence=round(min(max(together, 0), 0.99), 4),
            guard=Guard.of(chosen, trial, dates, record, train, "the seasonal mean"),
        )

    @classmethod
    def load(cls, stored: Mapping[str, Any]) -> GuardedMonths:
        return GuardedMonths.model_validate(stored)


class GuardedARMA(GuardedSeasonal):
    """The same with moving means and deviations."""

    moving = True


def _signal(genome: Genome, member: Member, table: pa.Table) -> Floats:
    return np.nan_to_num(outputs(genome, [member], table)[0])


def _known(target: MonthlyIndex, history: Station, record: Period) -> tuple[Days, Floats]:
    days = target.origins(record).astype("datetime64[D]")
    values = target.observed(history, days)
    known = ~np.isnan(values)
    if known.sum() < _LEAST_MONTHS:
        raise DataError(
            f"{history.source} has {known.sum()} whole months in {record}, and the preset guarded "
            f"takes {_LEAST_MONTHS} to see how a month varies. Use a longer record, a later test "
            "or more record_years, or --preset paper."
        )
    return days[known], values[known]


def _rows(usual: UsualMonths, origins: Origins) -> tuple[Months, Floats, Floats]:
    """The origins whose own month is known. A month missing from the lags counts as usual."""
    lags, ahead = _departures(usual, origins)
    known = ~np.isnan(ahead[:, 0])
    return origins.months[known], np.nan_to_num(lags[known]), ahead[known]
