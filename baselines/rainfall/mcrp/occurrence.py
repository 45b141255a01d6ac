"""Which days are wet: a Markov chain whose probabilities follow the seasons."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from ....weather import Floats
from ....weather.schema import StrictModel
from ....weather.seasons import YEAR
from .fourier import Series, SeriesFit, YearDays, fit_series, formula, over_the_year

MAX_ORDER = 5
_PRIOR = 3.0

States = NDArray[np.int64]
"""The last days as bits, 1 for wet, with yesterday in the lowest."""


class Chain(StrictModel):
    """`logits` has the log-odds of a wet day after each of the 2^order states.

    `filtered` holds the probability of each state given the days before, as states × rows.
    """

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
        overall = math.log((counts[1].sum() + 0.5) / (len(runs) - counts[1].sum() + 0.5))
        by_order = [counts.reshape(2, -1, 2**order, YEAR).sum(axis=1) for order in orders]
        # With harmonics of their own, the many states of a high order would win by chance.
        best = min(by_order, key=lambda each: _fit(each, overall, harmonics).aic)
        fits = (_fit(best[:, [state]], overall, harmonics) for state in range(best.shape[1]))
        return cls(logits=tuple(fit.series[0] for fit in fits))

    @property
    def order(self) -> int:
        """How many days the chain remembers."""
        return len(self.logits).bit_length() - 1

    @cached_property
    def probabilities(self) -> Floats:
        """The probability of a wet day, as states × days of the year."""
        return 1 / (1 + np.exp(-over_the_year(*self.logits)))

    def advance(self, filtered: Floats, days: YearDays, observed: Floats) -> tuple[Floats, Floats]:
        """One step of the filter, for a day `observed` to be wet (1), dry (0) or unknown (NaN).

        It also returns the probability of rain that the day had on its morning.
        """
        probabilities = self.probabilities[:, days]
        wet, dry = filtered * probabilities, filtered * (1 - probabilities)
        after = np.zeros(filtered.shape)
        for state in range(len(filtered)):
            after[2 * state % len(filtered)] += dry[state] * (observed != 1)
            after[(2 * state + 1) % len(filtered)] += wet[state] * (observed != 0)
        # Running sums, so that a row's bits do not depend on how many rows there are.
        return after / after.cumsum(axis=0)[-1], wet.cumsum(axis=0)[-1]

    def start(self, filtered: Floats, uniforms: Floats) -> States:
        """A state drawn from `filtered` for each uniform number."""
        return (uniforms >= filtered.cumsum(axis=0)[:-1]).sum(axis=0)

    def step(
        self, states: States, days: YearDays, uniforms: Floats
    ) -> tuple[States, NDArray[np.bool_]]:
        """Each path's next state, and whether the day is wet."""
        wet = uniforms < self.probabilities[states, days]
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


def _fit(counts: NDArray[Any], overall: float, most: int) -> SeriesFit:
    """The best series of equal length, from counts of days and wet days by state and date."""
    trials, wets = counts

    def likelihood(logits: Floats) -> tuple[float, Floats]:
        odds = np.exp(logits)
        return (wets * logits - trials * np.log1p(odds)).sum(), wets - trials * odds / (1 + odds)

    size = len(trials)
    fits = (fit_series(likelihood, [overall] * size, [k] * size, _PRIOR) for k in range(most + 1))
    return min(fits, key=lambda fit: fit.aic)
