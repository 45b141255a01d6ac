"""What the simulations of rain and of temperature share."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ...runtime.errors import InputError
from ...weather import Floats, Period, Station
from ...weather.temperature.daily_model import MAX_DAYS_AHEAD
from ..contract_state import ContractState
from .fitted_model import FittedModel

_VALUES_AT_ONCE = 5_000_000


class Paths(ABC):
    """`count` simulated paths of a contract's remaining days.

    `totals` fills in `notes` for the user, the `history_days` that were drawn from past years
    instead of the model, and `by_day`, which says whether single days were simulated.
    """

    def __init__(self, fitted: FittedModel, state: ContractState, count: int, seed: int) -> None:
        assert state.remaining is not None
        self.fitted, self.state, self.remaining = fitted, state, state.remaining
        self.count, self.rng = count, np.random.default_rng(seed)
        self.notes: list[str] = []
        self.history_days, self.by_day = 0.0, False

    @abstractmethod
    def totals(self) -> Floats:
        """What the remaining days add to the index on each path, in the contract's unit."""

    def _sum_days(self, simulate: Callable[[Station, Period, int, int], Floats]) -> Floats:
        """Sum a model's daily paths, rounding each day as the contract says."""
        known, remaining, self.by_day = self.state.known, self.remaining, True
        step = _VALUES_AT_ONCE // min((remaining.last - known.span.last).days, MAX_DAYS_AHEAD)
        sizes = [min(step, self.count - start) for start in range(0, self.count, step)]
        paths = (simulate(known, remaining, size, int(self.rng.integers(2**63))) for size in sizes)
        return np.concatenate([self.state.contract.simulated(x).sum(axis=1) for x in paths])

    def _wrong_target(self) -> InputError:
        return InputError(
            f"{self.fitted.name} forecasts {self.fitted.model.target.label}, so it cannot price "
            f"{self.state.contract.label}. Use a model of the contract's index, unit and base."
        )
