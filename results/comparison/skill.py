"""Skill against a baseline, with a bootstrap interval over stations or test periods."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...runtime.errors import InputError
from ...runtime.options import option
from ...weather import Floats
from .ranks import ALPHA
from .run_scores import ScoreTable, period_of
from .score_matrix import ScoredPeriod, ScoreMatrix

RESAMPLES = 9_999
_SEED = 0


@dataclass(frozen=True)
class Skill:
    """1 − the geometric mean over stations of a model's error ÷ the baseline's.

    `lower` and `upper` bound its 95% interval, for which `resampled` names what was drawn:
    "stations", "test periods" if there is one station, or None where there is no interval.
    """

    skill: float
    lower: float | None
    upper: float | None
    resampled: str | None
    by_station: dict[str, float]


def skills_of(
    table: ScoreTable, matrix: ScoreMatrix, models: list[str], baseline: str | None
) -> tuple[str | None, dict[str, Skill]]:
    """The baseline's name and each model's skill.

    Without a named baseline, a sweep's runs are compared with their own, and a table's models
    with the one called climatology.
    """
    if matrix.measure.higher_is_better and not (matrix.measure.is_accuracy and table.from_sweep):
        if baseline:
            raise InputError(f"Skill is a ratio of errors. Leave out {option('baseline')}.")
        return None, {}
    if not (baseline or table.from_sweep):
        baseline = next((name for name in models if name.casefold() == "climatology"), None)
    found = {model: _skill_of(matrix, model, baseline) for model in models}
    skills = {model: skill for model, skill in found.items() if skill}
    return baseline or (table.baseline if skills else None), skills


def _skill_of(matrix: ScoreMatrix, model: str, baseline: str | None) -> Skill | None:
    """A station counts if both errors are above 0 there."""
    stations = matrix.stations()
    errors = {name: _errors(matrix, model, baseline, parts) for name, parts in stations.items()}
    logs = {name: _log_ratio(matrix, each) for name, each in errors.items()}
    logs = {name: value for name, value in logs.items() if math.isfinite(value)}
    if not logs:
        return None
    values = np.array([logs[name] for name in sorted(logs)])  # sorted, so row order is irrelevant
    if len(logs) > 1:
        resampled = "stations"
        ends = bootstrap_interval(len(values), lambda drawn: values[drawn].mean(-1))
    else:
        [name] = logs
        resampled, ends = "test periods", _over_periods(matrix, stations[name], errors[name])
    by_station = {name: _skill(value) for name, value in logs.items()}
    if ends is None:
        return Skill(_skill(values.mean()), None, None, None, by_station)
    return Skill(_skill(values.mean()), _skill(ends[1]), _skill(ends[0]), resampled, by_station)


def _skill(log_ratio: float) -> float:
    return round(1 - math.exp(min(log_ratio, 700)), 12) + 0.0


def _errors(
    matrix: ScoreMatrix, model: str, baseline: str | None, parts: list[ScoredPeriod]
) -> Floats:
    """A row for each part: the model's error and its weight, then the baseline's."""
    rows = []
    for part in parts:
        own = matrix.mean(model, part)
        other = matrix.mean(baseline, part) if baseline else own._replace(value=own.baseline)
        errors = [1 - s.value if matrix.measure.is_accuracy else s.value for s in (own, other)]
        rows.append((errors[0], own.weight, errors[1], other.weight))
    return np.array(rows)


def _log_ratio(matrix: ScoreMatrix, errors: Floats) -> float:
    own, other = matrix.measure.pool(*errors.T[:2]), matrix.measure.pool(*errors.T[2:])
    return math.log(own) - math.log(other) if own > 0 and other > 0 else math.nan


def _over_periods(
    matrix: ScoreMatrix, parts: list[ScoredPeriod], errors: Floats
) -> tuple[float, float] | None:
    tests = np.array([period_of(part.test) for part in parts])
    blocks = [errors[tests == test] for test in np.unique(tests)]
    if not all(math.isfinite(_log_ratio(matrix, block)) for block in blocks):
        return None

    def log_ratio(drawn: Any) -> float:
        return _log_ratio(matrix, np.concatenate([blocks[k] for k in drawn]))

    return bootstrap_interval(len(blocks), lambda drawn: np.apply_along_axis(log_ratio, -1, drawn))


def bootstrap_interval(count: int, statistic: Callable[[Any], Any]) -> tuple[float, float] | None:
    """The expanded percentile interval: it is widened by the ratio of Student's t to the normal.

    Without that, a 95% interval over three stations misses one time in four. `statistic` takes
    rows of resampled indices, and every model gets the same ones.
    """
    from scipy.special import ndtri, stdtrit  # scipy.stats is slow to import

    if count < 2:
        return None
    drawn = np.random.default_rng(_SEED).integers(count, size=(RESAMPLES, count))
    ends = np.quantile(statistic(drawn), [ALPHA / 2, 1 - ALPHA / 2])
    centre = statistic(np.arange(count))
    widening = stdtrit(count - 1, ALPHA / 2) / ndtri(ALPHA / 2)
    low, high = centre + (ends - centre) * widening * math.sqrt(count / (count - 1))
    return float(low), float(high)
