"""The variables that a formula of a monthly index may read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field

MAX_ORDER = 120
WINDOW_STEP = 6


@dataclass(frozen=True)
class MonthlyInputs:
    """The last `order` months, or the month count `t` if `order` is 0.

    With `moving`, also the mean and standard deviation of the last 6, 12, … months.
    """

    order: Annotated[int, Field(ge=0, le=MAX_ORDER)]
    moving: bool = False

    @classmethod
    def covering(cls, names: Iterable[str]) -> Self:
        """The fewest inputs that hold the lags and moving statistics among these names."""
        found = [match for name in names if (match := re.fullmatch(r"(y|mean|sd)([0-9]+)", name))]
        order = max((int(match[2]) for match in found), default=0)
        return cls(min(order, MAX_ORDER), any(match[1] != "y" for match in found))

    @property
    def windows(self) -> range:
        """The lengths of the moving windows."""
        return range(WINDOW_STEP, self.order + 1 if self.moving else 0, WINDOW_STEP)

    @property
    def lags(self) -> list[str]:
        """The lags' names, the latest month first."""
        return [f"y{k}" for k in range(1, self.order + 1)]

    @property
    def names(self) -> list[str]:
        """Every variable's name."""
        moving = [f"{kind}{length}" for length in self.windows for kind in ("mean", "sd")]
        return [*self.lags, *moving] or ["t"]
