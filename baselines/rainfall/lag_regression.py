"""The base class of the baseline models that regress rainfall on its 21 lags."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
from pydantic import ConfigDict

from ...storage.arrays import column_view
from ...weather import RAIN_LAGS, Floats, Forecast, Period, RainSettings, RainTotal, Station
from ...weather.schema import StorableModel

TENTHS_PER_MM = 10


def lag_array(table: pa.Table) -> Floats:
    """The lags of a lag matrix as rows × `RAIN_LAGS`."""
    return np.column_stack([column_view(table, name) for name in RAIN_LAGS]).astype(np.float64)


def training_arrays(
    history: Station, train: Period, settings: RainSettings
) -> tuple[RainTotal, Floats, Floats]:
    """The target, and the lags and actual values of the rows that DGP trains on, in 0.1 mm."""
    target = RainTotal.fit(history, train, settings)
    table = target.training_matrix(history, train, settings.max_dropped).table
    return target, lag_array(table), column_view(table, "target").astype(np.float64)


class LagRegression(StorableModel):
    """A function of the lags, in tenths of a millimetre. Output below 0 becomes 0.

    A subclass defines `predict` and `formulas`. Where the output is not finite, the mean rain of
    the day's calendar month replaces it.
    """

    model_config = ConfigDict(allow_inf_nan=False)
    presets: ClassVar[dict[str, dict[str, Any]]] = {"paper": {}}

    target: RainTotal

    @abstractmethod
    def predict(self, lags: Floats) -> Floats:
        """The output for each row of `lags`. It does not depend on the other rows."""

    def forecast(self, station: Station, period: Period) -> Forecast:
        """Forecast, in mm, each day of the period whose lags are known."""
        matrix = self.target.lag_matrix(station, period)
        predicted, fallbacks = self._in_mm(matrix.table)
        return Forecast(column_view(matrix.table, "date"), predicted, matrix.gaps, fallbacks)

    def from_lags(self, table: pa.Table) -> Floats:
        """The forecast in mm for each row of a lag matrix."""
        return self._in_mm(table)[0]

    def describe(self) -> list[str]:
        """The formulas, and how to read them."""
        window = self.target.window
        return [
            *self.formulas(),
            "",
            f"r_tK is the {window}-day total K windows earlier, and r_yK that K years earlier.",
            "The model works in tenths of a mm, and an output below 0 becomes 0.",
        ]

    def _in_mm(self, table: pa.Table) -> tuple[Floats, int]:
        if not table.num_rows:
            return np.zeros(0), 0
        with np.errstate(all="ignore"):
            output = self.predict(lag_array(table)) / TENTHS_PER_MM
        fallback = np.array(self.target.fill_mm)[column_view(table, "month")] * self.target.window
        finite = np.isfinite(output)
        return np.where(finite, np.maximum(output, 0), fallback), int((~finite).sum())
