"""A sweep's results in brief: each model's error and its baseline's, station by station."""

import math
from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import pyarrow as pa

from .grouping import group_by
from .journal import OK
from .results_table import differing_settings, table_runs
from .run import model_label, presets_by_model


@dataclass(frozen=True)
class SummaryRow:
    """One station and variant. Errors are on the test days, pooled over seeds and years."""

    station: str
    variant: str
    label: str  # the variant with its preset
    ok: int
    failed: int
    unit: str | None
    rmse: float | None
    baseline_rmse: float | None
    fitness: float | None

    @property
    def ratio(self) -> float | None:
        return self.rmse / self.baseline_rmse if self.rmse and self.baseline_rmse else None


def summarise(results: pa.Table) -> list[SummaryRow]:
    """A row for each station and each model, named with the settings in which its runs differ."""
    runs = list(table_runs(results))
    differing = differing_settings([(row["model"], settings) for row, settings in runs])
    for (row, _), settings in zip(runs, differing, strict=True):
        words = [f"{name}={value}" for name, value in settings.items() if value is not None]
        row["model"] = " ".join([row["model"], *words])
    presets = presets_by_model((row["model"], row["preset"]) for row, _ in runs)
    groups = group_by((row for row, _ in runs), lambda row: (row["station"], row["model"]))
    return [_summary(*key, presets.get(key[1]), rows) for key, rows in groups.items()]


def mean_ratios(summary: list[SummaryRow]) -> dict[str, tuple[int, float]]:
    """By label, the number of stations and the geometric mean of their ratios to the baseline."""
    logs: dict[str, list[float]] = defaultdict(list)
    for row in summary:
        if row.ratio:
            logs[row.label].append(math.log(row.ratio))
    return {label: (len(each), math.exp(fmean(each))) for label, each in logs.items()}


def _summary(
    station: str, variant: str, preset: str | None, rows: list[dict[str, Any]]
) -> SummaryRow:
    ok = [row for row in rows if row["status"] == OK]
    errors = _pooled(ok, "test_rmse"), _pooled(ok, "test_baseline_rmse")
    fitnesses = [row["fitness"] for row in ok if row["fitness"] is not None]
    fitness, unit = fmean(fitnesses) if fitnesses else None, ok[0]["unit"] if ok else None
    label, failed = model_label(variant, preset), len(rows) - len(ok)
    return SummaryRow(station, variant, label, len(ok), failed, unit, *errors, fitness)


def _pooled(rows: list[dict[str, Any]], column: str) -> float | None:
    rows = [row for row in rows if row[column] is not None]
    squares, weights = [row[column] ** 2 for row in rows], [row["test_rows"] for row in rows]
    return math.sqrt(fmean(squares, weights)) if rows else None
