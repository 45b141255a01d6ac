"""A station's lag matrices, as plain arrays."""

from dataclasses import dataclass

import numpy as np

from evoray.problems.rainfall.dgp import DGP
from evoray.problems.temperature.daily.problem import DailyGP
from evoray.weather import Station

from ..harness.options import TEST, TRAIN
from .formulas import Floats

_MODELS = {"rainfall": (DGP, "0.1 mm"), "temperature": (DailyGP, "°C")}
_NO_LAGS = ("date", "month", "t", "target")


@dataclass(frozen=True)
class Matrix:
    """Lags as columns × rows, and their target, in float32."""

    name: str
    kind: str
    unit: str
    columns: Floats
    target: Floats


def lag_matrix(station: Station, kind: str) -> Matrix:
    """What `dgp` (for "rainfall") or `daily-gp` (for "temperature") trains on in its paper."""
    model, unit = _MODELS[kind]
    settings = model.Settings(**model.presets["paper"])
    table = model.training_matrix(station.before(TEST.first), TRAIN, settings).table
    lags = [table[name].to_numpy() for name in table.column_names if name not in _NO_LAGS]
    target = np.asarray(table["target"].to_numpy(), np.float32)
    return Matrix(f"{station.name}, {kind}", kind, unit, np.array(lags, np.float32), target)
