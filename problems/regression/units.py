"""Shifting and scaling columns, so that float32 can tell their values apart.

Only exact or correctly rounded arithmetic is used, so every processor searches the same numbers.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...engine.population import Floats

_FAR = 50  # a column this many times its own range away from zero is centred
_ORDINARY = (0.05, 20.0)  # sizes at which random constants and functions such as exp are of use


@dataclass(frozen=True)
class SearchUnit:
    """The search sees (value − origin) ÷ step."""

    origin: float
    step: float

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


def mean_and_std(values: Floats) -> tuple[float, float]:
    """The mean and the standard deviation, which is taken as 1 if the values are all the same."""
    if values.min() == values.max():
        return float(values[0]), 1.0
    mean = math.fsum(values.tolist()) / len(values)
    return mean, math.sqrt(math.fsum(np.square(values - mean).tolist()) / len(values))


def _decade(size: float) -> int:
    return int(f"{size:e}".partition("e")[2])
