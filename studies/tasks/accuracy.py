"""The accuracy of a forecaster that first puts each day in a class."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from ...weather import Forecaster, Period, Station
from ...weather.ensemble import Ensemble

Splits = Mapping[str, tuple[Station, Period]]


@runtime_checkable
class Classifying(Protocol):
    """A forecaster whose choice of class can be checked."""

    def classes(
        self, station: Station, period: Period
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """The chosen and the true class, from 0, of each day that can be scored."""
        ...


def accuracies(model: Forecaster, splits: Splits) -> dict[str, dict[str, Any]]:
    """By split: the accuracy, and that of always choosing the commonest class of `train`.

    Bagged members have classes of their own, so both are means over members. A model that does
    not classify has no entries.
    """
    members = model.members if isinstance(model, Ensemble) else [model]
    shares = [_shares(member, splits) for member in members if isinstance(member, Classifying)]
    if not shares:
        return {}
    means = zip(splits, np.mean(shares, axis=0).tolist(), strict=True)
    return {split: {"accuracy": own, "baseline_accuracy": base} for split, (own, base) in means}


def _shares(model: Classifying, splits: Splits) -> list[tuple[float, float]]:
    classes = {split: model.classes(*days) for split, days in splits.items()}
    commonest = np.bincount(classes["train"][1]).argmax()
    return [
        (float(np.mean(chosen == true)), float(np.mean(true == commonest)))
        for chosen, true in classes.values()
    ]
