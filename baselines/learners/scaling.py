"""Linear scalings of columns, and the checks on the numbers that a fitted model stores."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...weather import Floats
from ...weather.schema import FrozenModel

Number = Annotated[float, Field(ge=-1e12, le=1e12)]
"""Far above any fitted value, and small enough that sums of products stay finite."""

Positive = Annotated[float, Field(ge=1e-12, le=1e12)]

_CONSTANT = 1e-9


def require_shape(name: str, values: Any, *shape: int) -> None:
    """Raise a `ValueError` unless nested tuples make an array of that shape."""
    if np.array(values, object).shape != shape:
        raise ValueError(f"{name} must be {' by '.join(map(str, shape))} numbers")


class Scaling(FrozenModel):
    """(value − `offset`) ÷ `scale`, for each column. A constant column is only shifted."""

    offset: tuple[Number, ...] = Field(min_length=1)
    scale: tuple[Positive, ...]

    @classmethod
    def standard(cls, rows: Floats) -> Self:
        """To mean 0 and standard deviation 1."""
        return cls._of(rows.mean(axis=0), rows.std(axis=0))

    @classmethod
    def unit_range(cls, rows: Floats) -> Self:
        """From 0 to 1."""
        return cls._of(rows.min(axis=0), np.ptp(rows, axis=0))

    @classmethod
    def symmetric(cls, rows: Floats) -> Self:
        """From −1 to 1."""
        half = np.ptp(rows, axis=0) / 2
        return cls._of(rows.min(axis=0) + half, half)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.offset)

    def apply(self, rows: Floats) -> Floats:
        """Scale rows. A scaling of one column also takes a flat array."""
        return (rows - np.array(self.offset)) / np.array(self.scale)

    def undo(self, scaled: Floats) -> Floats:
        """The inverse of `apply`."""
        return scaled * np.array(self.scale) + np.array(self.offset)

    @classmethod
    def _of(cls, offset: Floats, scale: Floats) -> Self:
        scale = np.where(scale > _CONSTANT, scale, 1.0)
        return cls(offset=tuple(np.ravel(offset).tolist()), scale=tuple(np.ravel(scale).tolist()))

    @model_validator(mode="after")
    def _one_scale_a_column(self) -> Self:
        require_shape("scale", self.scale, self.width)
        return self
