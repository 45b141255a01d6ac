"""What every fitted regressor offers, and the form in which some keep their training rows."""

import base64
import zlib
from abc import abstractmethod
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ...weather import Floats
from ...weather.schema import FrozenModel
from .scaling import Scaling

_STORED = np.dtype("<f4")


class Learner(FrozenModel):
    """A function of rows, which it scales by `inputs` first."""

    inputs: Scaling

    @abstractmethod
    def predict(self, rows: Floats) -> Floats:
        """The output for each row. Its bits do not depend on the other rows."""

    @abstractmethod
    def summary(self) -> str:
        """What kind of function it is, and how large. The function itself is too long to read."""


class PackedRows(FrozenModel):
    """Rows for JSON. `data` is base64 of zlib of little-endian float32, column after column.

    Lags are shifted copies of one series, so a column mostly repeats its neighbour.
    """

    count: int = Field(ge=0, le=200_000)
    width: int = Field(ge=1, le=64)
    data: str

    @classmethod
    def of(cls, rows: Floats) -> Self:
        """Pack rows, which rounds them to float32."""
        data = base64.b64encode(zlib.compress(rows.astype(_STORED).tobytes("F"))).decode()
        return cls(count=len(rows), width=rows.shape[1], data=data)

    @cached_property
    def values(self) -> Floats:
        """The rows."""
        size, stream = self.count * self.width * _STORED.itemsize, zlib.decompressobj()
        try:
            raw = stream.decompress(base64.b64decode(self.data, validate=True), size + 1)
        except (zlib.error, ValueError):
            raw = b""
        if len(raw) != size or not stream.eof:
            raise ValueError(f"the packed data is not {self.count} rows of {self.width} numbers")
        columns = np.frombuffer(raw, _STORED).reshape(self.width, self.count)
        return np.ascontiguousarray(columns.T, np.float64)

    @model_validator(mode="after")
    def _unpacks(self) -> Self:
        if not np.isfinite(self.values).all():
            raise ValueError("the packed data has numbers that are not finite")
        return self
