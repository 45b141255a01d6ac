"""Shifting and scaling columns, so that float32 can tell their values apart.

Only exact or correctly rounded arithmetic is used, so every processor searches the same numbers.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...engine.expressions.algebra import Known
from ...engine.expressions.expression import Expression, Inputs, substitute
from ...engine.expressions.intervals import Range, ranges_of
from ...engine.kernel.scaling import rms
from ...engine.population import Floats
from ...operators.trees.constant_optimisation import sampled_rows

_FAR = 50  # a column this many times its own range away from zero is centred
_ORDINARY = (0.05, 20.0)  # sizes at which random constants and functions such as exp are of use
_ROUNDING_ROWS = 256
_MARGIN = 0.1  # the share of its width by which a range is widened at each end


@dataclass(frozen=True)
class SearchUnit:
    """The search sees (value − origin) ÷ step."""

    origin: float = 0.0
    step: float = 1.0

    @classmethod
    def round_for(cls, values: Floats) -> Self:
        """A round origin and a power of ten. An ordinary column keeps 0 and 1."""
        low, high = float(values.min()), float(values.max())
        middle, origin = low / 2 + high / 2, 0.0
        if 0 < _FAR * (high - low) < abs(middle):
            origin = round(middle, -_decade(high - low))
        sizes = np.abs(values[values != origin] - origin)
        if not len(sizes):
            return cls(origin, 1.0)
        typical = max(float(np.sort(sizes)[len(sizes) // 2]), float(sizes.max()) / 1e6)
        ordinary = _ORDINARY[0] <= typical <= _ORDINARY[1]
        return cls(origin, 1.0 if ordinary else float(f"1e{max(_decade(typical), -300)}"))

    def apply(self, values: Floats) -> Floats:
        """The values as the search sees them."""
        return (values - self.origin) / self.step


class Training:
    """The training rows as the user gave them, and in the units that the search sees them in."""

    def __init__(
        self,
        inputs: Inputs,
        target: Floats,
        weights: Floats | None,
        normalised: Collection[str],
        target_too: bool,
    ) -> None:
        self.inputs, self.target, self.weights = inputs, target, weights
        self.units = {
            name: SearchUnit.round_for(values) if name in normalised else SearchUnit()
            for name, values in inputs.items()
        }
        self.target_unit = SearchUnit.round_for(target) if target_too else SearchUnit()
        self.search_inputs = {name: self.units[name].apply(v) for name, v in inputs.items()}
        self.search_target = self.target_unit.apply(target)
        # Where formulas should be finite.
        self.ranges = {name: _widened(*ends) for name, ends in ranges_of(inputs).items()}
        self.search_ranges: dict[str, Range] = {
            name: tuple(self.units[name].apply(np.array(ends)).tolist())
            for name, ends in self.ranges.items()
        }
        # The target's standard deviation.
        self.std = rms(self.search_target - self.search_target.mean()) * self.target_unit.step
        rows = sampled_rows(len(target))
        # The rows that constants are fitted on, in the search's units.
        self.sample = {k: v[rows] for k, v in self.search_inputs.items()}, self.search_target[rows]
        # Enough rows to tell how much a constant matters.
        self.rounding_inputs = {name: v[rows[:_ROUNDING_ROWS]] for name, v in inputs.items()}

    @cached_property
    def known(self) -> Known:
        """What simplifying may assume of the columns."""
        return Known.of(self.inputs)

    def in_data_units(self, expression: Expression, short: bool = False) -> Expression:
        """Rewrite an expression from the search's units into those of the user's columns.

        With `short`, the units that are the same in both are left out.
        """
        columns = {
            name: ("mul", 1 / unit.step, ("centred", name, unit.origin) if unit.origin else name)
            for name, unit in self.units.items()
        }
        if short:
            columns |= {name: name for name, unit in self.units.items() if unit == SearchUnit()}
        if (unit := self.target_unit) == SearchUnit() and short:
            return substitute(expression, columns)
        return "add", ("mul", unit.step, substitute(expression, columns)), unit.origin


def mean_and_std(values: Floats) -> tuple[float, float]:
    """The mean and the standard deviation, which is taken as 1 if the values are all the same."""
    if values.min() == values.max():
        return float(values[0]), 1.0
    mean = math.fsum(values.tolist()) / len(values)
    return mean, math.sqrt(math.fsum(np.square(values - mean).tolist()) / len(values))


def _widened(low: float, high: float) -> Range:
    """A range with a margin for new rows, which goes at most half of the way to 0."""
    margin = _MARGIN * high - _MARGIN * low
    return (
        max(low - margin, low / 2) if low >= 0 else low - margin,
        min(high + margin, high / 2) if high <= 0 else high + margin,
    )


def _decade(size: float) -> int:
    return int(f"{size:e}".partition("e")[2])
