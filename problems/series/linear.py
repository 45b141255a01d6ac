"""The linear autoregression, and its fits without each fold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, FiniteFloat

from ...engine import Genome
from ...engine.expressions.constants import with_digits
from ...engine.expressions.notation import as_text
from ...engine.kernel.scaling import ordered_sum
from ...storage.arrays import Floats, column_view, table_of
from ...weather.least_squares import normal_equations, solve
from ..guard.member import ScaledMember, outputs
from ..guard.validation import Fold, folds
from ..switches.units import mean_and_std
from .clock import Steps
from .inputs import Inputs, Rows

_BLOCKS_PER_FOLD = 8
_EXACT = 1e-7  # an error below this share of the target's deviation is rounding
_LEAST_NEW = 0.05  # of a formula's variance; a nearly linear one is not scaled up without bound

Unit = tuple[FiniteFloat, FiniteFloat]  # a value is seen as (value - origin) / step


def _unit(values: Floats) -> tuple[float, float]:
    """Round numbers near the mean and the standard deviation. A flag stays 0 or 1."""
    if np.isin(values, (0, 1)).all():
        return 0.0, 1.0
    mean, std = mean_and_std(values)
    step = float(f"{std:.0e}") or 1.0
    return round(mean, -int(f"{step:e}".partition("e")[2])) + 0.0, step


def scaled(columns: Mapping[str, Floats], units: Mapping[str, Unit]) -> dict[str, Floats]:
    """The columns in their units."""
    return {name: (columns[name] - origin) / step for name, (origin, step) in units.items()}


def weighted(design: Floats, weights: Any) -> Floats:
    """`design @ weights`, with the same bits on every processor."""
    return np.cumsum(design * weights, axis=1)[:, -1]


class Linear(BaseModel):
    """The least-squares `weights` of a constant and of each input in `units`."""

    units: dict[str, Unit]
    target_unit: Unit
    weights: list[FiniteFloat]

    def design(self, columns: Mapping[str, Floats]) -> Floats:
        ones = np.ones(len(next(iter(columns.values()))))
        return np.column_stack([ones, *scaled(columns, self.units).values()])

    def of(self, design: Floats, weights: Any) -> Floats:
        """The forecasts, in the target's unit."""
        return self.target_unit[0] + self.target_unit[1] * weighted(design, weights)

    def text(self, change: Floats) -> str:
        """The formula, with a change to its weights that is in the target's unit."""
        origin, step = self.target_unit
        constant, *weights = (self.weights + change / step).tolist()
        pairs = zip(weights, self.units.items(), strict=True)
        terms = [("mul", w * step / u[1], centred(name, u)) for w, (name, u) in pairs if w]
        return as_text(
            ("add", shortened(origin + constant * step, step), *(with_digits(t, 4) for t in terms)),
            False,
        )


class Refitted(ScaledMember):
    """A member, and its `change` to the linear weights. Their sum is clipped to `bounds`."""

    change: list[FiniteFloat]
    bounds: tuple[FiniteFloat, FiniteFloat]


@dataclass(frozen=True)
class Training:
    """What is fitted before the search. `held_out` has each row's linear forecast without its fold.

    `table` is the search's, whose inputs are in `units` and whose target is in `error_step`.
    `equations` has for each fold the normal equations of the other folds' rows of `design`.
    """

    inputs: Inputs
    linear: Linear
    actual: Floats
    design: Floats
    equations: list[Floats]
    held_out: Floats
    units: dict[str, Unit]
    error_step: float
    table: pa.Table

    @classmethod
    def fit(cls, inputs: Inputs, rows: Rows, steps: Steps, members: int) -> Self:
        """Fit to steps whose inputs are all known. The guard's cases are blocks of these rows."""
        columns, actual = inputs.columns(rows, steps), rows.at(inputs.target, steps)
        units = {name: _unit(values) for name, values in columns.linear.items() if np.ptp(values)}
        linear = Linear(units=units, target_unit=_unit(actual), weights=[])
        design, (origin, step) = linear.design(columns.linear), linear.target_unit
        per_fold = len(steps) // (members * 2 * inputs.horizon)
        count = members * min(max(per_fold, 1), _BLOCKS_PER_FOLD)
        blocks: Any = np.arange(len(steps)) * count // len(steps)
        parts = [fold.rows for fold in folds(blocks, members)]
        systems = [normal_equations(design[part], (actual[part] - origin) / step) for part in parts]
        linear.weights = solve(np.cumsum(systems, axis=0)[-1]).tolist()
        without = [np.cumsum(np.delete(systems, k, 0), axis=0)[-1] for k in range(members)]
        held_out = [linear.of(design[p], solve(s)) for p, s in zip(parts, without, strict=True)]
        errors = actual - linear.of(design, linear.weights)
        errors *= mean_and_std(errors)[1] > _EXACT * step
        error_step = float(f"{mean_and_std(errors)[1]:.0e}")
        units = {name: _unit(values) for name, values in columns.formulas.items()}
        search = scaled(columns.formulas, units) | {"target": errors / error_step}
        search = {name: values.astype(np.float32) for name, values in search.items()}
        table = table_of({"date": blocks, "step": steps, **search})
        fits = design, without, np.concatenate(held_out)
        return cls(inputs, linear, actual, *fits, units, error_step, table)

    def refit(self, fold: Fold, genome: Genome, member: ScaledMember) -> tuple[Refitted, Floats]:
        """A member that is fitted together with the linear terms, and its signal on its fold.

        Those terms have taken over a part of what the formula explains, and give it back here.
        """
        rest, errors = ~fold.rows, column_view(self.table, "target")
        output = np.nan_to_num(outputs(genome, [member], self.table)[0])
        products = np.cumsum(self.design[rest] * output[rest, None], axis=0)[-1]
        shared = solve(np.column_stack([self.equations[fold.number][:, :-1], products]))
        new = output - weighted(self.design, shared)
        squares = max(ordered_sum(new[rest] ** 2), _LEAST_NEW * ordered_sum(output[rest] ** 2))
        gain = ordered_sum((new * errors)[rest]) / squares if squares else 0.0
        terms = [
            term.model_copy(update={"offset": gain * term.offset, "slope": gain * term.slope})
            for term in member.terms
        ]
        signal, change = gain * new, (-gain * shared).tolist()
        bounds = float(signal[rest].min()), float(signal[rest].max())
        refitted = Refitted(terms=terms, rule=member.rule, change=change, bounds=bounds)
        return refitted, signal[fold.rows].clip(*bounds)


def centred(name: str, unit: Unit) -> Any:
    """The column less its origin, as an expression."""
    return ("centred", name, unit[0]) if unit[0] else name


def shortened(value: float, step: float) -> float:
    """The value, to four digits of its unit's step."""
    return round(value, 4 - int(f"{step:e}".partition("e")[2])) + 0.0
