"""Which days are wet: a Markov chain whose chances follow the seasons."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, model_validator

from ....weather import Floats
from ....weather.seasons import YEAR
from .fourier import Fit, Series, YearDays, formula, most_likely, over_the_year

MAX_ORDER = 5
_PRIOR = 3.0

States = NDArray[np.int64]
"""The last days as bits, 1 for wet, with yesterday in the lowest."""


class Chain(BaseModel):
    """`logits` has the log-odds of a wet day after each of the 2^order states.

    A belief is the chance of each state, as states × rows.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    logits: tuple[Series, ...]

    @classmethod
    def fit(cls, days: YearDays, wet: Floats, orders: Sequence[int], harmonics: int) -> Self:
        """Choose the order by AIC, and then each state's harmonics. `wet` is 1, 0 or NaN.

        Every order is judged on the same days: those known with all that the highest one reads.
        """
        most = max(orders)
        runs = np.lib.stride_tricks.sliding_window_view(wet, most + 1)
        known = ~np.isnan(runs).any(axis=1)
        runs, days = runs[known].astype(np.int64), days[most:][known]
        states = (runs[:, :-1] << np.arange(most)[::-1]).sum(axis=1)
        cells = states * YEAR + days
        counts = np.array([np.bincount(cells, x, 2**most * YEAR) for x in (None, runs[:, -1])])
        # A state that was never seen keeps the odds of all days.
        usual = math.log((counts[1].sum() + 0.5) / (len(runs) - counts[1].sum() + 0.5))
        by_order = [counts.reshape(2, -1, 2**order, YEAR).sum(axis=1) for order in orders]
        # With harmonics of their own, the many states of a high order would win by chance.
        best = min(by_order, key=lambda each: _fit(each, usual, harmonics).aic)
        fits = (_fit(best[:, [state]], usual, harmonics) for state in range(best.shape[1]))
        return cls(logits=tuple(fit.series[0] for fit in fits))

    @property
    def order(self) -> int:
        """How many days the chain remembers."""
        return len(self.logits).bit_length() - 1

    @cached_property
    def chances(self) -> Floats:
        """The chance of a wet day, as states × days of the year."""
        return 1 / (1 + np.exp(-over_the_year(*self.logits)))

    def advance(self, belief: Floats, days: YearDays, seen: Floats) -> tuple[Floats, Floats]:
        """The belief after a day that was `seen` wet (1), dry (0) or not (NaN).

        With it comes the chance of rain that the day had on its morning.
        """
        chances = self.chances[:, days]
        wet, dry = belief * chances, belief * (1 - chances)
        after = np.zeros(belief.shape)
        for state in range(len(belief)):
            after[2 * state % len(belief)] += dry[state] * (seen != 1)
            after[(2 * state + 1) % len(belief)] += wet[state] * (seen != 0)
        # Running sums, so that a row's bits do not depend on how many rows there are.
        return after / after.cumsum(axis=0)[-1], wet.cumsum(axis=0)[-1]

    def start(self, belief: Floats, uniforms: Floats) -> States:
        """A state drawn from the belief for each uniform number."""
        return (uniforms >= belief.cumsum(axis=0)[:-1]).sum(axis=0)

    def step(
        self, states: States, days: YearDays, uniforms: Floats
    ) -> tuple[States, NDArray[np.bool_]]:
        """Each path's next state, and whether the day is wet."""
        wet = uniforms < self.chances[states, days]
        return (2 * states + wet) % len(self.logits), wet

    def formulas(self) -> list[str]:
        """The log-odds after each state, whose days read from the earliest to yesterday."""
        lines = []
        for state, series in enumerate(self.logits):
            days = ("wet" if state >> back & 1 else "dry" for back in range(self.order)[::-1])
            given = f" | {', '.join(days)}" if self.order else ""
            lines.append(f"logit P(wet{given}) = {formula(series)}")
        return lines

    @model_validator(mode="after")
    def _has_every_state(self) -> Self:
        if len(self.logits) not in [2**order for order in range(MAX_ORDER + 1)]:
            raise ValueError(f"a chain has 2^order series, for an order up to {MAX_ORDER}")
        return self


def _fit(counts: NDArray[Any], usual: float, most: int) -> Fit:
    """The best series of equal length, from the days and the wet days of each state and date."""
    trials, wets = counts

    def likelihood(logits: Floats) -> tuple[float, Floats]:
        odds = np.exp(logits)
        return (wets * logits - trials * np.log1p(odds)).sum(), wets - trials * odds / (1 + odds)

    size = len(trials)
    fits = (most_likely(likelihood, [usual] * size, [k] * size, _PRIOR) for k in range(most + 1))
    return min(fits, key=lambda fit: fit.aic)
