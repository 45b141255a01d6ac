"""The base class of fitted classifiers."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt

from ...weather import Floats
from ...weather.schema import FrozenModel
from ..learners.scaling import Scaling

Labels = NDArray[np.int64]


class Classifier(FrozenModel):
    """It chooses among `classes`: the labels that it had enough training rows of."""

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


class ScaledClassifier(Classifier):
    """It scales the columns first."""

    scaling: Scaling

    def takes(self, width: int) -> bool:
        return width == self.scaling.width


class OneClass(Classifier):
    """A constant classifier, for training rows that have no classes to separate."""

    kind: Literal["one-class"] = "one-class"

    def takes(self, width: int) -> bool:
        return True

    def describe(self, columns: Sequence[str], labels: Sequence[str]) -> list[str]:
        return [f"Always {labels[self.classes[0]]}: the training rows give no classes to separate."]

    def _choose(self, rows: Floats) -> Labels:
        return np.zeros(len(rows), np.int64)
