"""Blocked cross-validation: the folds, how large formulas may be, and what weight they earn.

Whole numbers may stand in place of days. Each number is then a block of time, and counts as a year.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field

from ...engine import Genome
from ...engine.kernel.scaling import ordered_sum
from ...storage.arrays import column_view, table_of
from ...weather import Days, Floats
from .member import ScaledMember, outputs

_MIN_YEARS = 5
_MIN_SKILL = 0.002  # a smaller gain is not worth a formula

Share = Annotated[float, Field(ge=0, le=1)]


@dataclass(frozen=True)
class Fold:
    """A block of consecutive days that is held out. `rows` flags them among all the days."""

    number: int
    rows: NDArray[np.bool_]
    days: Days

    def training(self, days: Days, gap: int) -> NDArray[np.bool_]:
        """Which of `days` lie more than `gap` from the fold, and so share no weather with it."""
        if not len(self.days):
            return np.ones(len(days), bool)
        return (days < self.days[0] - gap) | (days > self.days[-1] + gap)


def folds(days: Days, count: int) -> list[Fold]:
    """Cut sorted days into blocks of equal length in time. One within a gap has no rows."""
    elapsed = (days - days[0]).astype(np.int64)
    numbers = elapsed * count // (elapsed[-1] + 1)
    return [Fold(k, numbers == k, days[numbers == k]) for k in range(count)]


def cross_validate(days: Days, count: int, predict: Callable[[Fold], Floats]) -> Floats:
    """An out-of-sample value for each day. `predict` gives a fold's, from a fit without it."""
    return np.concatenate([predict(fold) for fold in folds(days, count) if len(fold.days)])


@dataclass(frozen=True)
class Validation:
    """How a signal did out of sample. `skill` is the share of the RMSE that it removed.

    `t_statistic` is that of its slope. The t statistic of the skill is about half as large.
    """

    weight: float = 0.0
    skill: float = 0.0
    t_statistic: float = 0.0

    @classmethod
    def of(cls, signal: Floats, target: Floats, days: Days, evidence: float) -> Self:
        """The least-squares weight, shrunk to 0 as its t statistic falls to `evidence`.

        Windows overlap and weather persists, so the standard error treats each year as one case.
        """
        _, year = np.unique(days.astype("datetime64[Y]"), return_inverse=True)
        yearly = np.bincount(year, signal * target)
        years, covariance = len(yearly), ordered_sum(yearly)
        if years < _MIN_YEARS or covariance <= 0:
            return cls()
        variance = ordered_sum((yearly - covariance / years) ** 2) * years / (years - 1)
        t = min(covariance / max(variance, 1e-300) ** 0.5, 1e6)
        weight = min(covariance / ordered_sum(signal**2), 1) * max(1 - (evidence / t) ** 2, 0)
        skill = 1 - (ordered_sum((target - weight * signal) ** 2) / ordered_sum(target**2)) ** 0.5
        if skill < _MIN_SKILL:
            return cls(t_statistic=round(t, 2))
        return cls(round(weight, 6), round(skill, 6), round(t, 2))


@dataclass(frozen=True)
class Chosen:
    """A member for each fold. On each of `days`, `signal` is from the one that held it out."""

    members: list[ScaledMember]
    days: Days
    signal: Floats
    validation: Validation

    def held_out_signal(self, genome: Genome, days: Days, table: pa.Table) -> Floats:
        """Each row's signal, from the member that held out the row's day in `days`."""
        signal, blocks = np.zeros(len(days)), folds(self.days, len(self.members))
        numbers = sum(fold.number * fold.rows for fold in blocks)
        numbers = np.asarray(numbers)[np.searchsorted(self.days, days).clip(max=len(self.days) - 1)]
        for number, member in enumerate(self.members):
            rows = numbers == number
            signal[rows] = np.nan_to_num(outputs(genome, [member], rows_of(table, rows))[0])
        return signal

    def later_weights(
        self, horizons: Iterable[tuple[Floats, Floats]], days: Days, evidence: float
    ) -> list[float]:
        """The first horizon's weight, then each later one's until one earns none.

        `horizons` gives the later ones' held-out signal and target on `days`. NaN is unknown.
        """
        if not self.validation.weight:
            return []
        weights = [self.validation.weight]
        for signal, target in horizons:
            known = ~np.isnan(signal + target)
            if not known.any():
                break
            earned = Validation.of(signal[known], target[known], days[known], evidence)
            if not earned.weight:
                break
            weights.append(earned.weight)
        return weights

    def verdict(self, baseline: str, cases: str = "years") -> str:
        """The result in words. `baseline` names what the formulas had to beat."""
        result, years = self.validation, len(np.unique(self.days.astype("datetime64[Y]")))
        if result.weight:
            return (
                f"On unseen {cases} the formulas took {result.skill:.1%} off the error of "
                f"{baseline}, and earned a weight of {result.weight:.2f} (their slope is "
                f"{result.t_statistic:.1f} standard errors above 0). The weight was chosen on "
                f"those {cases}, so only the test measures the gain fairly."
            )
        reason = f"on {years} unseen {cases} no formula did reliably better than {baseline}"
        if years < _MIN_YEARS:
            reason = f"it takes {_MIN_YEARS} {cases} to show that a formula beats {baseline}"
        return f"Evolution added nothing: {reason}. The forecast is {baseline} alone."


def choose(
    genome: Genome, fronts: Sequence[list[ScaledMember]], table: pa.Table, evidence: float
) -> Chosen:
    """Pick from each fold's Pareto front of size against error, by one limit on size for all.

    Picking each fold's member by its own held-out error would overfit the folds.
    """
    held_out = [
        np.nan_to_num(outputs(genome, front, rows_of(table, fold.rows)))
        for fold, front in zip(folds(column_view(table, "date"), len(fronts)), fronts, strict=True)
    ]
    return choose_among(fronts, held_out, table, evidence)


def choose_among(
    fronts: Sequence[list[ScaledMember]], held_out: list[Floats], table: pa.Table, evidence: float
) -> Chosen:
    """The same, given each front's signals on its fold, as members × rows."""
    days, target = column_view(table, "date"), column_view(table, "target").astype(np.float64)
    by_limit = []
    for limit in sorted({member.size for front in fronts for member in front}):
        picks = [
            max((at for at, member in enumerate(front) if member.size <= limit), default=0)
            for front in fronts
        ]
        signal = np.concatenate([rows[at] for rows, at in zip(held_out, picks, strict=True)])
        members = [front[at] for front, at in zip(fronts, picks, strict=True)]
        validation = Validation.of(signal, target, days, evidence)
        by_limit.append(Chosen(members, days, signal, validation))
    return max(by_limit, key=lambda each: (each.validation.skill, each.validation.t_statistic))


def rows_of(table: pa.Table, rows: np.ndarray, **replaced: np.ndarray) -> pa.Table:
    """Some rows of a lag matrix, in which whole columns may first be replaced."""
    columns = {name: column_view(table, name) for name in table.column_names} | replaced
    return table_of({name: values[rows] for name, values in columns.items()})
