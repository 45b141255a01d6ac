"""Bagged forecasters: the mean of the members' forecasts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from . import Forecast, Forecaster, Period, Station, Target


@dataclass(frozen=True)
class Ensemble:
    """Members with one target. A day is forecast only if all of them forecast it."""

    members: Sequence[Forecaster]

    @property
    def target(self) -> Target:
        return self.members[0].target

    def forecast(self, station: Station, period: Period) -> Forecast:
        """The mean forecast and prediction interval. `fallbacks` counts those of all members."""
        forecasts = [member.forecast(station, period) for member in self.members]
        keys = [forecast.keys() for forecast in forecasts]
        shared = [np.logical_and.reduce([np.isin(own, other) for other in keys]) for own in keys]
        parts = [forecast.take(rows) for forecast, rows in zip(forecasts, shared, strict=True)]
        mean = sum((part.predicted for part in parts[1:]), parts[0].predicted) / len(parts)
        bands = [part.band for part in parts if part.band is not None]
        band = sum(bands[1:], bands[0]) / len(bands) if bands else None
        fallbacks = sum(part.fallbacks for part in parts)
        return replace(parts[0], predicted=mean, fallbacks=fallbacks, band=band)

    def describe(self) -> list[str]:
        """Each member in turn. A last paragraph that all of them share comes once."""
        texts, legend = [member.describe() for member in self.members], []
        if "" in texts[0]:
            last = texts[0][-1 - texts[0][::-1].index("") :]
            legend = last if all(text[-len(last) :] == last for text in texts) else []
        lines = [f"The mean of {len(self.members)} bagged members."]
        for number, text in enumerate(texts, 1):
            lines += ["", f"Member {number}:", *text[: len(text) - len(legend)]]
        return lines + legend

    def stored(self) -> dict[str, Any]:
        """The members, and all their formulas."""
        members = [member.stored() for member in self.members]
        return {
            "formulas": [text for each in members for text in each["formulas"]],
            "members": members,
        }

    @classmethod
    def load(cls, stored: Mapping[str, Any], load_member: Callable[[Any], Forecaster]) -> Self:
        """Rebuild an ensemble from `stored()`."""
        if not isinstance(stored["members"], list) or not stored["members"]:
            raise ValueError("members must be a list of models")
        return cls([load_member(member) for member in stored["members"]])
