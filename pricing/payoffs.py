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


def _excess(value: Floats | float, over: Floats | float) -> Floats:
    return np.maximum(value - over, 0)


PAYOFFS: dict[PayoffName, Payoff] = {
    "future": Payoff(lambda x, k, _: x - k, (0, 1), discounted=False),
    "swap": Payoff(lambda x, k, _: x - k, (0, 1)),
    "call": Payoff(lambda x, k, _: _excess(x, k), (1,)),
    "put": Payoff(lambda x, k, _: _excess(k, x), (1,)),
    "collar": Payoff(lambda x, k, upper: _excess(x, upper) - _excess(k, x), (2,)),
    "straddle": Payoff(lambda x, k, _: np.abs(x - k), (1,)),
    "strangle": Payoff(lambda x, k, upper: _excess(x, upper) + _excess(k, x), (2,)),
    "digital": Payoff(lambda x, k, _: np.where(x > k, 1.0, 0.0), (1,)),
    "digital-put": Payoff(lambda x, k, _: np.where(x <= k, 1.0, 0.0), (1,)),
}
