"""Axes, and charts as SVG paths in a square, which the page stretches to fit any screen.

Lines and text keep their size. A mark's `style` is a class of the style sheet, which gives it a
dash or a shape as well as a colour.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ....weather import Floats

SIDE = 2000
_HUGE = 1e150
_PREFIXES = (1e9, "G"), (1e6, "M"), (1e3, "k")


@dataclass(frozen=True)
class Axis:
    """`labels` pairs values with their text. On a `log` axis all values are positive."""

    title: str
    low: float
    high: float
    labels: list[tuple[float, str]]
    log: bool = False

    def position(self, values: Any) -> Floats:
        """0 at the low end and 1 at the high one."""
        values, ends = np.asarray(values, float), np.array([self.low, self.high], float)
        if self.log:
            values, ends = np.log(values), np.log(ends)
        return (values.clip(-_HUGE, _HUGE) - ends[0]) / (ends[1] - ends[0])

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """The labels, each with its position in percent."""
        return [(round(100 * float(self.position(at)), 2), text) for at, text in self.labels]

    @classmethod
    def over(cls, title: str, *series: Any, suffix: str = "", integers: bool = False) -> Self:
        """A linear axis that holds every finite value. With `integers`, its ticks are integers."""
        values = _finite(series)
        low, high = float(values.min()), float(values.max())
        if high - low <= 1e-9 * max(abs(low), abs(high), 1e-200):
            margin = abs(low) / 10 or 1.0
            low, high = low - margin, high + margin
        rough = max((high - low) / 5, float(integers))
        unit = 10.0 ** math.floor(math.log10(rough))
        step = next(unit * k for k in (1, 2, 5, 10) if unit * k >= rough * 0.85)
        margin = (high - low) * 0.03
        low, high = low - margin * (low != 0), high + margin
        ticks = [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        return cls(title, low, high, [(at, _tick(at, step) + suffix) for at in ticks])

    @classmethod
    def log_or_linear(cls, title: str, *series: Any) -> Self:
        """A logarithmic axis if the values are positive and span orders of magnitude."""
        values = _finite(series)
        if values.min() < 1 / _HUGE or values.max() < 100 * values.min():
            return cls.over(title, values)
        low, high = float(values.min()) / 1.2, float(values.max()) * 1.2
        powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        ticks = [10.0**k for k in powers[:: len(powers) // 6 + 1]]
        labels = [(at, _tick(at, at)) for at in ticks]
        return cls(f"{title}, log scale", low, high, labels, log=True)

    @classmethod
    def of_days(cls, days: Any) -> Self:
        """Values are days since 1970. The labels are few enough for a phone."""
        low, high = int(days.min()) - 1, int(days.max()) + 1
        dates = np.arange(low, high + 1).astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        starts = dates[dates == months]
        for step in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200):
            ticks = starts[starts.astype("datetime64[M]").astype(int) % step == 0]
            if len(ticks) <= 5:
                break
        style = "%Y" if step >= 12 else "%b %Y"
        if len(ticks) < 2:
            ticks, style = dates[1 :: len(dates) // 3 + 1], "%Y-%m-%d"
        return cls("", low, high, [(at.astype(int), f"{at.item():{style}}") for at in ticks])


def _finite(series: Any) -> Floats:
    values = np.concatenate([np.ravel(np.asarray(each, float)) for each in series])
    values = values[np.isfinite(values)].clip(-_HUGE, _HUGE)
    return values if len(values) else np.zeros(1)


def _tick(value: float, step: float) -> str:
    """Thousands and millions are shortened if every tick is a whole number of them."""
    size, letter = next((each for each in _PREFIXES if each[0] <= step and value), (1, ""))
    text = f"{value:.3g}" if step >= 1e12 else f"{value / size:z,.7g}{letter}"
    return text.replace("-", "−")


class Trace(NamedTuple):
    kind: str
    style: str
    label: str
    path: str


@dataclass
class Chart:
    """`about` is its text for screen readers. `rows` name the integer values of `y`."""

    title: str
    about: str
    x: Axis
    y: Axis
    rows: Sequence[str] = ()
    marks: list[Trace] = field(default_factory=list)

    @classmethod
    def of_rows(cls, title: str, about: str, x: Axis, rows: Sequence[str]) -> Self:
        """A chart with a named row for each y = 0, 1, …, from the top down."""
        return cls(title, about, x, Axis("", len(rows) - 0.5, -0.5, []), rows)

    @property
    def legend(self) -> list[Trace]:
        return list({mark.label: mark for mark in self.marks if mark.label}.values())

    def line(self, x: Any, y: Any, style: str, label: str = "") -> None:
        """A line that breaks where a value is unknown."""
        path = "".join(_path(part) for part in self._segments(x, y))
        self.marks.append(Trace("line", style, label, path))

    def dots(self, x: Any, y: Any, style: str, label: str = "") -> None:
        points = dict.fromkeys((a, b) for part in self._segments(x, y) for a, b in part.tolist())
        self.marks.append(Trace("dots", style, label, "".join(f"M{a} {b}h.1" for a, b in points)))

    def band(self, x: Any, lower: Any, upper: Any, label: str = "", style: str = "model") -> None:
        """The area between two lines."""
        x = np.where(np.isfinite(np.asarray(lower, float) + upper), x, np.nan)
        edges = zip(self._segments(x, lower), self._segments(x, upper), strict=True)
        path = "".join(_path(np.concatenate([low, high[::-1]])) + "z" for low, high in edges)
        self.marks.append(Trace("band", style, label, path))

    def _segments(self, x: Any, y: Any) -> list[Any]:
        """The unbroken runs of known points. Points far outside the chart are clipped."""
        points = np.column_stack([self.x.position(x), 1 - self.y.position(y)]).clip(-9, 10) * SIDE
        known = np.flatnonzero(np.isfinite(points).all(axis=1))
        runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        return [points[run].round().astype(int) for run in runs if len(run)]


def _path(points: Any) -> str:
    """Relative coordinates, which are shorter than absolute ones."""
    steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
    return f"M{points[0, 0]} {points[0, 1]}l{steps or '.1 0'}"
