"""What each kind of contract pays, in points of its index."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..weather import Floats

PayoffName = Literal[
    "future", "swap", "call", "put", "collar", "straddle", "strangle", "digital", "digital-put"
]


class Payoff(NamedTuple):
    """`points` is a function of the index, the strike and the upper strike."""

    points: Callable[[Floats, float, float], Floats]
    strikes: tuple[int, ...]  # the numbers of strikes that it accepts
    discounted: bool = True


def _above(index: Floats, strike: float) -> Floats:
    return np.maximum(index - strike, 0)


def _below(index: Floats, strike: float) -> Floats:
    return np.maximum(strike - index, 0)


PAYOFFS: dict[PayoffName, Payoff] = {
    "future": Payoff(lambda x, k, _: x - k, (0, 1), discounted=False),
    "swap": Payoff(lambda x, k, _: x - k, (0, 1)),
    "call": Payoff(lambda x, k, _: _above(x, k), (1,)),
    "put": Payoff(lambda x, k, _: _below(x, k), (1,)),
    "collar": Payoff(lambda x, k, upper: _above(x, upper) - _below(x, k), (2,)),
    "straddle": Payoff(lambda x, k, _: np.abs(x - k), (1,)),
    "strangle": Payoff(lambda x, k, upper: _above(x, upper) + _below(x, k), (2,)),
    "digital": Payoff(lambda x, k, _: np.where(x > k, 1.0, 0.0), (1,)),
    "digital-put": Payoff(lambda x, k, _: np.where(x <= k, 1.0, 0.0), (1,)),
}
