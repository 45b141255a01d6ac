"""Skill against a baseline, with a bootstrap interval over what is nearest to independent."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...runtime.errors import InputError
from ...weather import Floats
from .grid import Grid, Part
from .ranks import ALPHA
from .trials import ScoreTable, period_of

RESAMPLES = 9_999
_SEED = 0


@dataclass(frozen=True)
class Skill:
    """1 − the geometric mean over stations of a model's error ÷ the baseline's.

    `lower` and `upper` bound its 95% interval, for which `resampled` names what was drawn:
    "stations", a lone station's "test periods", or None where there is no interval.
    """

    skill: float
    lower: float | None
    upper: float | None
    resampled: str | None
    by_station: dict[str, float]


def skills_of(
    evidence: ScoreTable, grid: Grid, models: list[str], baseline: str | None
) -> tuple[str | None, dict[str, Skill]]:
    """The baseline's name and each model's skill.

    With no contender named, a sweep's runs stand beside their own baseline, and a table's models
    beside one called climatology.
    """
    if grid.measure.higher_is_better and not (grid.measure.of_classes and evidence.from_sweep):
        if baseline:
            raise InputError("Skill is a ratio of errors. Leave out --baseline.")
        return None, {}
    if not (baseline or evidence.from_sweep):
        baseline = next((name for name in models if name.casefold() == "climatology"), None)
    found = {model: _skill_of(grid, model, baseline) for model in models}
    skills = {model: skill for model, skill in found.items() if skill}
    return baseline or (evidence.baseline if skills else None), skills


def _skill_of(grid: Grid, model: str, baseline: str | None) -> Skill | None:
    """A station counts if both errors are above 0 there."""
    stations = grid.stations()
    errors = {name: _errors(grid, model, baseline, parts) for name, parts in stations.items()}
    logs = {name: _log_ratio(grid, each) for name, each in errors.items()}
    logs = {name: value for name, value in logs.items() if math.isfinite(value)}
    if not logs:
        return None
    values = np.array([logs[name] for name in sorted(logs)])  # whatever the order of rows
    if len(logs) > 1:
        resampled, ends = (
            "stations",
            bootstrap_interval(len(values), lambda drawn: values[drawn].mean(-1)),
        )
    else:
        [name] = logs
        resampled, ends = "test periods", _over_periods(grid, stations[name], errors[name])
    by_station = {name: _skill(value) for name, value in logs.items()}
    if ends is None:
        return Skill(_skill(values.mean()), None, None, None, by_station)
    return Skill(_skill(values.mean()), _skill(ends[1]), _skill(ends[0]), resampled, by_station)


def _skill(log_ratio: float) -> float:
    return round(1 - math.exp(min(log_ratio, 700)), 12) + 0.0


def _errors(grid: Grid, model: str, baseline: str | None, parts: list[Part]) -> Floats:
    """A row a part: the model's error and its weight, then the baseline's."""
    rows = []
    for part in parts:
        own = grid.mean(model, part)
        other = grid.mean(baseline, part) if baseline else own._replace(value=own.baseline)
        errors = [1 - s.value if grid.measure.of_classes else s.value for s in (own, other)]
        rows.append((errors[0], own.weight, errors[1], other.weight))
    return np.array(rows)


def _log_ratio(grid: Grid, errors: Floats) -> float:
    own, other = grid.measure.pool(*errors.T[:2]), grid.measure.pool(*errors.T[2:])
    return math.log(own) - math.log(other) if own > 0 and other > 0 else math.nan


def _over_periods(grid: Grid, parts: list[Part], errors: Floats) -> tuple[float, float] | None:
    tests = np.array([period_of(part.test) for part in parts])
    blocks = [errors[tests == test] for test in np.unique(tests)]
    if not all(math.isfinite(_log_ratio(grid, block)) for block in blocks):
        return None

    def log_ratio(drawn: Any) -> float:
        return _log_ratio(grid, np.concatenate([blocks[k] for k in drawn]))

    return bootstrap_interval(len(blocks), lambda drawn: np.apply_along_axis(log_ratio, -1, drawn))


def bootstrap_interval(count: int, statistic: Callable[[Any], Any]) -> tuple[float, float] | None:
    """The percentile interval, stretched as Student's t would stretch the normal one.

    Unstretched, that of three stations misses one time in four. `statistic` takes rows of drawn
    positions, and every model gets the same draws.
    """
    from scipy.special import ndtri, stdtrit  # scipy.stats is slow to import

    if count < 2:
        return None
    drawn = np.random.default_rng(_SEED).integers(count, size=(RESAMPLES, count))
    ends = np.quantile(statistic(drawn), [ALPHA / 2, 1 - ALPHA / 2])
    centre = statistic(np.arange(count))
    stretch = stdtrit(count - 1, ALPHA / 2) / ndtri(ALPHA / 2)
    low, high = centre + (ends - centre) * stretch * math.sqrt(count / (count - 1))
    return float(low), float(high)
