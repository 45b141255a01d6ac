"""A run's stored forecasts beside their outcomes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ..storage.arrays import column_view
from ..weather import Floats
from .uncertainty.calibration import IntervalOutcomes
from .uncertainty.years import Integers, months_of

DAMAGE = (KeyError, IndexError, TypeError, ValueError, AttributeError)
"""What reading a document raises if someone has changed its shape."""

_BASELINES = ("climatology", "burn_predicted", "seasonal_naive", "mean")


@dataclass(frozen=True)
class Forecasts:
    """The scored rows of the test, or of training if there is no test. Unknown values are NaN."""

    table: pa.Table
    split: str

    @classmethod
    def of(cls, predictions: pa.Table | None) -> Self | None:
        if predictions is None or predictions["actual"].type == pa.string():  # classes
            return None
        splits = np.array(predictions["split"].to_pylist())
        known = np.isfinite(cls(predictions, "")["actual"])
        for split in ("test", "train"):
            if (rows := known & (splits == split)).any():
                first, count = rows.argmax(), rows.sum()
                if rows[first : first + count].all():  # slice, as `filter` imports pandas
                    return cls(predictions.slice(first, count), split)
                return cls(predictions.filter(rows), split)
        return None

    def __contains__(self, name: str) -> bool:
        return name in self.table.column_names

    def __getitem__(self, name: str) -> Floats:
        if name == "baseline":
            name = next((each for each in _BASELINES if each in self), name)
        if name not in self:
            return np.full(self.table.num_rows, np.nan)
        values = column_view(self.table, name)
        if name == "date":  # in days, of which a series' steps may be fractions
            return values.astype("datetime64[s]").astype(float) / 86_400
        return values * 1.0

    def where(self, rows: Any) -> "Forecasts":
        return Forecasts(self.table.filter(rows), self.split)

    @property
    def months(self) -> Integers:
        return months_of(self["date"])

    def errors(self) -> list[Floats]:
        """The model's and the baseline's absolute errors, clipped as in `error_scores`."""
        gaps = (self[name] - self["actual"] for name in ("predicted", "baseline"))
        return [np.abs(each).clip(max=1e100) for each in gaps]

    def interval_outcomes(self) -> IntervalOutcomes:
        return IntervalOutcomes(self.months, self["actual"], self["lower"], self["upper"])


def interval_level(is_backtest: bool) -> float:
    """The share of outcomes that stored prediction intervals should hold."""
    return 0.9 if is_backtest else 0.95
