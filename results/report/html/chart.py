"""Charts as SVG paths in a square, which the page stretches while lines and text keep their size.

So one drawing fits screens of any width. A mark's `style` is a class of the style sheet, which
gives it a dash or a shape as well as a colour.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .scales import Axis

SIDE = 2000


class Mark(NamedTuple):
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
    marks: list[Mark] = field(default_factory=list)

    @classmethod
    def of_rows(cls, title: str, about: str, x: Axis, rows: Sequence[str]) -> "Chart":
        """A chart with a named row for each y = 0, 1, …, from the top down."""
        return cls(title, about, x, Axis("", len(rows) - 0.5, -0.5, []), rows)

    @property
    def legend(self) -> list[Mark]:
        return list({mark.label: mark for mark in self.marks if mark.label}.values())

    def line(self, x: Any, y: Any, style: str, label: str = "") -> None:
        """A line that breaks where a value is unknown."""
        path = "".join(_path(part) for part in self._segments(x, y))
        self.marks.append(Mark("line", style, label, path))

    def dots(self, x: Any, y: Any, style: str, label: str = "") -> None:
        points = dict.fromkeys((a, b) for part in self._segments(x, y) for a, b in part.tolist())
        self.marks.append(Mark("dots", style, label, "".join(f"M{a} {b}h.1" for a, b in points)))

    def band(self, x: Any, lower: Any, upper: Any, label: str = "", style: str = "model") -> None:
        """The area between two lines."""
        x = np.where(np.isfinite(np.asarray(lower, float) + upper), x, np.nan)
        edges = zip(self._segments(x, lower), self._segments(x, upper), strict=True)
        path = "".join(_path(np.concatenate([low, high[::-1]])) + "z" for low, high in edges)
        self.marks.append(Mark("band", style, label, path))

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
