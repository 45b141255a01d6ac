"""A sweep's results in brief: each model's error and its baseline's, station by station."""

import math
from collections import defaultdict
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from statistics import fmean
from typing import Any

import pyarrow as pa

from .front import hypervolumes
from .grouping import group_by
from .journal import OK
from .results_table import differing_settings, table_runs
from .run import model_label, presets_by_model


@dataclass(frozen=True)
class SummaryRow:
    """One station and variant. Errors are on the test days, pooled over seeds and years.

    `fitness` is the mean over feasible runs. `score` is by the problem's own metric, on the test
    if there is one.
    """

    station: str
    variant: str
    label: str  # the variant with its preset
    ok: int
    failed: int
    unit: str | None
    rmse: float | None
    baseline_rmse: float | None
    fitness: float | None
    infeasible: int = 0
    hypervolume: float | None = None
    score_label: str | None = None
    score: float | None = None
    baseline_score: float | None = None
    linear_score: float | None = None
    linear_rmse: float | None = None

    @property
    def ratio(self) -> float | None:
        return self.rmse / self.baseline_rmse if self.rmse and self.baseline_rmse else None


def summarise(results: pa.Table, folder: Path | None = None) -> list[SummaryRow]:
    """A row for each station and each model, named with the settings in which its runs differ.

    Hypervolumes need the sweep's `folder`, and have the reference points that `compare` takes.
    """
    runs = list(table_runs(results))
    _share_reference_points([row for row, _ in runs if row.get("front_size") is not None], folder)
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


def _share_reference_points(rows: list[dict[str, Any]], folder: Path | None) -> None:
    for station in group_by(rows, lambda row: row["station"]).values():
        mixed = len({row["objectives"] for row in station}) > 1
        key = itemgetter("objectives", "model") if mixed else itemgetter("objectives")
        for group in group_by(station, key).values():
            volumes = [None] * len(group)
            if folder:
                volumes, _ = hypervolumes(group, [folder / row["folder"] for row in group])
            for row, volume in zip(group, volumes, strict=True):
                row["hypervolume"] = volume


def _summary(
    station: str, variant: str, preset: str | None, rows: list[dict[str, Any]]
) -> SummaryRow:
    ok = [row for row in rows if row["status"] == OK]
    errors = _pooled(ok, "test_rmse"), _pooled(ok, "test_baseline_rmse")
    feasible = [row for row in ok if row.get("feasible") is not False]
    fitness, unit = _mean(feasible, "fitness"), ok[0]["unit"] if ok else None
    label, failed = model_label(variant, preset), len(rows) - len(ok)
    search = fitness, len(ok) - len(feasible), _mean(ok, "hypervolume")
    split = "test" if any(row.get("test_score") is not None for row in ok) else "train"
    metric = ok[0].get("score_label") if ok else None
    score, constant = (
        _mean(ok, f"{split}_{k}", f"{split}_rows") for k in ("score", "baseline_score")
    )
    # Runs of the first release lack these, and a part of the runs would be no fair comparison.
    whole = ok if all(row.get("test_linear_rmse") is not None for row in ok) else []
    linear = _mean(whole, "test_linear_score", "test_rows"), _pooled(whole, "test_linear_rmse")
    own = metric and f"{split} {metric}", score, constant, *linear
    return SummaryRow(station, variant, label, len(ok), failed, unit, *errors, *search, *own)


def _mean(rows: list[dict[str, Any]], column: str, weight: str | None = None) -> float | None:
    rows = [row for row in rows if row.get(column) is not None]
    weights = [row[weight] for row in rows] if weight else None
    return fmean([row[column] for row in rows], weights) if rows else None


def _pooled(rows: list[dict[str, Any]], column: str) -> float | None:
    rows = [row for row in rows if row[column] is not None]
    squares, weights = [row[column] ** 2 for row in rows], [row["test_rows"] for row in rows]
    return math.sqrt(fmean(squares, weights)) if rows else None
