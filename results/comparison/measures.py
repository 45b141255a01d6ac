"""What models can be compared by, and how the scores of several periods become one."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..uncertainty.resampling import Pooling


@dataclass(frozen=True)
class Measure:
    """`column` is its name in a sweep's results, if it is there."""

    name: str
    label: str
    column: str | None = None
    pooling: Pooling = "mean"
    higher_is_better: bool = False
    unit: str | None = None  # None: that of the target

    @property
    def in_sample(self) -> bool:
        """Whether it is taken on the rows that the model was fitted to."""
        return self.of_search or self.name.startswith("train")

    @property
    def of_search(self) -> bool:
        """Whether it is what the search itself reached, and no error of predictions."""
        return self.name in ("fitness", "hypervolume", "violation")

    @property
    def is_accuracy(self) -> bool:
        """Whether it is the share of days put in the right class, so 1 minus it is an error."""
        return self.label in ("test accuracy", "training accuracy")

    def pool(self, values: ArrayLike, weights: ArrayLike) -> float:
        """The score over all rows, from the scores and the numbers of rows of their parts."""
        if self.pooling == "median":
            return float(np.median(np.asarray(values)))
        if self.pooling == "squares":
            return float(np.sqrt(np.average(np.square(values), weights=np.asarray(weights))))
        return float(np.average(np.asarray(values), weights=np.asarray(weights)))


_share = partial(Measure, higher_is_better=True, unit="share")
MEASURES = {
    each.name: each
    for each in (
        Measure("rmse", "test RMSE", "test_rmse", "squares"),
        Measure("mae", "test MAE", "test_mae"),
        _share("accuracy", "test accuracy", "test_accuracy"),
        # Not the coverage of a prediction interval, which results store under the same word.
        _share("coverage", "coverage of the observed range"),
        Measure("ape", "absolute error of temperature indices", unit="%"),
        Measure("crps", "CRPS", "test_crps"),
        Measure("median_deviation", "median deviation", "test_median_deviation", "median"),
        Measure("train_rmse", "training RMSE", "train_rmse", "squares"),
        Measure("train_mae", "training MAE", "train_mae"),
        _share("train_accuracy", "training accuracy", "train_accuracy"),
        Measure("fitness", "fitness", "fitness", unit=""),
        Measure("hypervolume", "hypervolume", "front_size", higher_is_better=True, unit=""),
        Measure("violation", "constraint violation", "violation", unit=""),
        # A table problem's own metric, whose runs give its label and its direction.
        Measure("score", "test score", "test_score", unit=""),
        Measure("train_score", "training score", "train_score", unit=""),
    )
}


def plain_name(name: str) -> str:
    """A measure's or a column's name without its case, its spacing and a leading `test`."""
    return "_".join(name.casefold().replace("-", " ").split()).removeprefix("test_")


def against_linear(error: float, linear: float, baseline: float | None) -> int:
    """1 if an error is less than the linear model's, −1 if greater, and 0 if they are level.

    They are level within 0.5%, or if both are negligible beside the `baseline`'s.
    """
    margin = max(0.005 * abs(linear), 1e-6 * abs(baseline or 0))
    return (error < linear - margin) - (error > linear + margin)
