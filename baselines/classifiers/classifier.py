"""What a fitted classifier is."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt

from ...weather import Floats

Labels = NDArray[np.int64]


class Classifier(BaseModel):
    """It chooses among `classes`: the labels that it had enough training rows of."""

    model_config = ConfigDict(frozen=True)

    classes: tuple[NonNegativeInt, ...] = Field(min_length=1)

    def predict(self, rows: Floats) -> Labels:
        """A label for each row of finite numbers."""
        with np.errstate(all="ignore"):
            return np.array(self.classes, np.int64)[self._choose(rows)]

    @abstractmethod
    def takes(self, width: int) -> bool:
        """Whether it can classify rows of that many columns."""

    @abstractmethod
    def describe(self, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
        """Lines for the terminal, given the names of the columns and of the labels."""

    @abstractmethod
    def _choose(self, rows: Floats) -> Labels:
        """Each row's position in `classes`."""


class OneClass(Classifier):
    """Where the training rows leave nothing to tell apart."""

    kind: Literal["one-class"] = "one-class"

    @classmethod
    def fit(cls, labels: Labels) -> Self:
        """The commonest class, and of equals the first."""
        return cls(classes=(int(np.bincount(labels).argmax()),))

    def takes(self, width: int) -> bool:
        return True

    def describe(self, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
        return [f"Always {labels[self.classes[0]]}: the training rows give no classes to separate."]

    def _choose(self, rows: Floats) -> Labels:
        return np.zeros(len(rows), np.int64)


def require_shape(name: str, values: Any, *shape: int) -> None:
    """Raise a `ValueError` unless nested tuples make an array of that shape."""
    if np.array(values, object).shape != shape:
        raise ValueError(f"{name} must be {' by '.join(map(str, shape))} numbers")
