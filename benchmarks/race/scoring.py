"""The errors that a search reached and when, worked out anew from the formulas it handed in."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from .contender import Log
from .formulas import Floats, rmse

NEVER = np.inf  # so that a median is a time only if most of the runs got there


@dataclass(frozen=True)
class Run:
    """A search, and the least training error that it had at each generation."""

    log: Log
    errors: Floats

    @classmethod
    def scored(cls, log: Log, columns: Floats, target: Floats, scaled: bool) -> "Run":
        """Errors are in float64, whatever the contender works in."""
        data = columns.astype(np.float64), target.astype(np.float64)
        errors = [rmse(champion, *data, scaled) for champion in log.best_formulas]
        return cls(log, np.minimum.accumulate(errors))

    @property
    def seconds(self) -> float:
        return self.log.seconds[-1]

    @property
    def error(self) -> float:
        return float(self.errors[-1])

    @property
    def size(self) -> float:
        """The mean over all trees of all generations."""
        return fmean(self.log.sizes)

    @property
    def rate(self) -> float:
        """Node-rows really computed a second."""
        return self.log.node_rows / self.seconds

    @property
    def outside_kernel(self) -> float:
        return 1 - self.log.kernel_seconds / self.seconds

    def seconds_to(self, error: float) -> float:
        """When the first generation with no more than this error ended, or `NEVER`."""
        reached = np.flatnonzero(self.errors <= error)
        return self.log.seconds[reached[0]] if len(reached) else NEVER
