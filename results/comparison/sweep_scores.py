"""A sweep's runs as trials, each with its scores by one measure."""

import itertools
import math
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...runtime.errors import InputError, suggestion
from ...storage.documents import check_parquet
from ...weather import Floats
from ..journal import FAILED, OK
from ..run import presets_by_model
from .measures import MEASURES, Measure, plain_name
from .sweep_runs import SweepRun, contender_keys
from .trials import BOUNDS, MISSING, RunScores, Score, ScoreTable, under_bounds, with_missing

_DEFAULTS = ("crps", "rmse", "train_rmse", "fitness")
_OF_A_CONTRACT = {"crps": "crps", **dict.fromkeys(("rmse", "mae", "median_deviation"), "deviation")}
_BASELINE_SCHEME = "climatology"


def scores_of_sweep(source: str, runs: list[SweepRun], name: str | None) -> ScoreTable:
    """Every run, and a missing one wherever another station, model, period or seed has one."""
    measure = _measure(source, runs, name)
    keys = contender_keys(runs)
    # Fixed class bounds set the task of all models, unless they are all that tells models apart.
    fixed = all(run.settings.get(BOUNDS) for run in runs)
    shared = fixed and len({repr(each | {BOUNDS: None}) for each in keys}) > 1
    bounds = [each.pop(BOUNDS, None) if shared else None for each in keys]
    trials = [_trial(*each, measure) for each in zip(runs, keys, bounds, strict=True)]
    presets = presets_by_model(
        (trial.model, run.row.get("preset")) for trial, run in zip(trials, runs, strict=True)
    )
    trials.sort(key=lambda t: (t.station, _naturally(t.model), t.test, _naturally(t.seed)))
    places = itertools.product(
        *(sorted({getattr(t, n) for t in trials}) for n in ("station", "test"))
    )
    seeds = sorted({trial.seed for trial in trials}, key=_naturally)
    trials = with_missing(trials, places, {trial.model: seeds for trial in trials})
    named = (run.result["baseline"] for run in runs if "baseline" in run.result)
    baseline = "the commonest class" if measure.of_classes else next(named, "the baseline")
    return ScoreTable(source, measure, trials, baseline, shared_bounds=shared, presets=presets)


def range_coverage(actual: Floats, predicted: Floats) -> float:
    """The share of the observed range that predictions span: the DGP paper's equation 9."""
    low, high = actual.min(), actual.max()
    return float(np.ptp(predicted.clip(low, high)) / (high - low)) if high > low else math.nan


def _measure(source: str, runs: list[SweepRun], name: str | None) -> Measure:
    if not (good := [run for run in runs if run.row["status"] == OK]):
        count = f"{sum(run.row['status'] != MISSING for run in runs):,}"
        cause = runs[0].row.get("error")
        raise InputError(f"Every run of {source} failed ({count}). The first cause: {cause}")
    offered = [each for each in MEASURES if any(_has(run, MEASURES[each]) for run in good)]
    if not offered:
        raise InputError(f"{source} has no scores that are numbers. Give the sweep's folder.")
    if name is None:
        return MEASURES[next((each for each in _DEFAULTS if each in offered), offered[0])]
    if plain_name(name) not in offered:
        # A measure of other sweeps is no slip of the pen.
        choices = f" Choose from: {', '.join(sorted(offered))}."
        fix = choices if plain_name(name) in MEASURES else suggestion(name, offered)
        raise InputError(f"{source} has no measure {name!r}.{fix}")
    return MEASURES[plain_name(name)]


def _has(run: SweepRun, measure: Measure) -> bool:
    if measure.name == "ape":
        return bool(run.result.get("daily", {}).get("indices"))
    if measure.name == "coverage":
        return bool(run.folder) and _has(run, MEASURES["rmse"]) and "contracts" not in run.result
    return not math.isnan(_real(run.row.get(str(measure.column))))


def _trial(run: SweepRun, keys: dict[str, str], bounds: str | None, measure: Measure) -> RunScores:
    row = run.row
    model = " ".join(
        value if name == "model" else f"{name}={value}" for name, value in keys.items()
    )
    which = (
        str(row["station"]),
        under_bounds(str(row["test"] or ""), bounds),
        model,
        str(row["seed"]),
    )
    if row["status"] == MISSING:
        return RunScores(*which, MISSING, keys=keys)
    if row["status"] != OK:
        return RunScores(*which, FAILED, str(row.get("error") or row["status"]), keys=keys)
    try:
        scores = _scores(run, measure) if _has(run, measure) else []
    except (OSError, pa.ArrowException, KeyError, TypeError, AttributeError):
        error = "Its files are missing or damaged. Run the sweep again."
        return RunScores(*which, FAILED, error, keys=keys)
    split = "train" if measure.in_sample else "test"
    # The baseline is the same for all models, so its error differs only if the rows do.
    basis = f"{row.get(f'{split}_rows')} {_real(row.get(f'{split}_baseline_rmse')):.6g}"
    trained = row.get("train_rmse")
    return RunScores(
        *which,
        scores=tuple(scores),
        training_error=_real(row.get("fitness") if trained is None else trained),
        keys=keys,
        target=str(run.result.get("label", "")),
        unit=str(row.get("unit") or ""),
        basis="" if any(score.contract or score.facets for score in scores) else basis,
    )


def _scores(run: SweepRun, measure: Measure) -> list[Score]:
    row = run.row
    if measure.name == "ape":
        return _index_scores(run.result["daily"]["indices"])
    if measure.name == "coverage":
        return [Score(_coverage(run))]
    if "contracts" in run.result and measure.name in _OF_A_CONTRACT:
        name = _OF_A_CONTRACT[measure.name]
        return [
            Score(_real(each.get(name)), _real(each.get(f"burn_{name}")), contract=each["period"])
            for each in run.result["contracts"]
        ]
    split, _, name = str(measure.column).partition("_")
    baseline = _real(row.get(f"{split}_baseline_{name}"))
    if name == "mae" and math.isnan(baseline):
        baseline = _real((run.result.get(split) or {}).get("baseline_mae"))
    rows = _real(row.get(f"{split}_rows"))
    return [Score(_real(row[str(measure.column)]), baseline, rows if rows > 0 else 1.0)]


def _index_scores(indices: list[dict[str, Any]]) -> list[Score]:
    return [
        Score(
            _real(error),
            _real(each["error_percent"].get(_BASELINE_SCHEME)),
            facets=(("index", each["index"]), ("scheme", scheme), ("months", str(each["months"]))),
        )
        for each in indices
        for scheme, error in each["error_percent"].items()
        if scheme != _BASELINE_SCHEME
    ]


def _coverage(run: SweepRun) -> float:
    assert run.folder is not None
    with pq.ParquetFile(path := run.folder / "predictions.parquet") as file:
        check_parquet(file.schema_arrow, path)
        table = file.read(["split", "actual", "predicted"], use_threads=False)
    tested = table["split"].to_numpy() == "test"
    return range_coverage(table["actual"].to_numpy()[tested], table["predicted"].to_numpy()[tested])


def _real(value: Any) -> float:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else math.nan


def _naturally(name: str) -> list[Any]:
    """A key that puts 500 before 1000."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", name))]
