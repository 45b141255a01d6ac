"""A sweep's results in brief: each model beside its baseline, station by station."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import pyarrow as pa

from .journal import OK


@dataclass(frozen=True)
class Line:
    """One station and variant. Errors are on the test days, pooled over seeds and years."""

    station: str
    variant: str
    ok: int
    failed: int
    unit: str | None
    rmse: float | None
    baseline_rmse: float | None
    fitness: float | None

    @property
    def ratio(self) -> float | None:
        return self.rmse / self.baseline_rmse if self.rmse and self.baseline_rmse else None


def summarise(results: pa.Table) -> list[Line]:
    """A line for each station and each model, with the settings in which its runs differ."""
    names, runs = results.column_names, results.to_pylist()
    varied = names[names.index("test") + 1 : names.index("status")]
    # Another model's grid makes a column too, and `compare` leaves that out of this one's name.
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for row, name in itertools.product(runs, varied):
        seen[row["model"], name].add(repr(row[name]))
    groups: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for row in runs:
        differing = [name for name in varied if len(seen[row["model"], name]) > 1]
        settings = [f"{name}={row[name]}" for name in differing if row[name] is not None]
        groups[row["station"], " ".join([row["model"], *settings])].append(row)
    return [_line(station, variant, rows) for (station, variant), rows in groups.items()]


def mean_ratios(lines: list[Line]) -> dict[str, tuple[int, float]]:
    """For each variant, its stations and the geometric mean of their ratios to the baseline."""
    logs: dict[str, list[float]] = defaultdict(list)
    for line in lines:
        if line.ratio:
            logs[line.variant].append(math.log(line.ratio))
    return {variant: (len(each), math.exp(fmean(each))) for variant, each in logs.items()}


def _line(station: str, variant: str, rows: list[dict[str, Any]]) -> Line:
    ok = [row for row in rows if row["status"] == OK]
    errors = _pooled(ok, "test_rmse"), _pooled(ok, "test_baseline_rmse")
    fitnesses = [row["fitness"] for row in ok if row["fitness"] is not None]
    return Line(
        station,
        variant,
        len(ok),
        len(rows) - len(ok),
        ok[0]["unit"] if ok else None,
        *errors,
        fmean(fitnesses) if fitnesses else None,
    )


def _pooled(rows: list[dict[str, Any]], column: str) -> float | None:
    rows = [row for row in rows if row[column] is not None]
    squares, weights = [row[column] ** 2 for row in rows], [row["test_rows"] for row in rows]
    return math.sqrt(fmean(squares, weights)) if rows else None
