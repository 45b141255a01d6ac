"""Runs in the one form that comparisons work on, whether they come from a sweep or a table."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...runtime.errors import InputError, suggestion
from ..journal import OK
from ..run import model_label
from .measures import Measure

MISSING = "missing"
BOUNDS = "class_bounds"
_UNDER = f" {BOUNDS}="


class Score(NamedTuple):
    """One score of a run. NaN is unknown.

    `facets` tell a station's data sets apart, as (key, value) pairs. `weight` counts rows.
    """

    value: float
    baseline: float = math.nan
    weight: float = 1.0
    facets: tuple[tuple[str, str], ...] = ()
    contract: str = ""


@dataclass(frozen=True)
class RunScores:
    """One run, or one cell of a table.

    `model` names a contender, and `keys` hold the model and the settings that it is made of.
    `basis` is equal for runs that were scored on the same rows.
    """

    station: str
    test: str
    model: str
    seed: str
    status: str = OK
    error: str | None = None
    scores: tuple[Score, ...] = ()
    training_error: float = math.nan
    keys: Mapping[str, str] = field(default_factory=dict)
    target: str = ""
    unit: str = ""
    basis: str = ""


@dataclass(frozen=True)
class ScoreTable:
    """All that a source has on one measure. `baseline` names what the scores stand beside.

    With `shared_bounds`, every model's classes have the same fixed bounds.
    """

    source: str
    measure: Measure
    trials: list[RunScores]
    baseline: str | None = None
    notes: tuple[str, ...] = ()
    shared_bounds: bool = False
    presets: Mapping[str, str] = field(default_factory=dict)

    @property
    def from_sweep(self) -> bool:
        """Only a sweep's scores come with a baseline."""
        return self.baseline is not None

    @property
    def models(self) -> list[str]:
        """The contenders, in the order of the source."""
        return list(dict.fromkeys(trial.model for trial in self.trials))

    def label(self, model: str) -> str:
        """A model's name with its preset."""
        return model_label(model, self.presets.get(model))

    def model(self, name: str, flag: str) -> str:
        """The model that the user means by `name`. `flag` is the option, as the user spells it."""
        if name in self.models:
            return name
        alike = [each for each in self.models if each.casefold() == name.casefold()]
        alike = alike or [each for each in self.models if self.label(each) == name]
        alike = alike or sorted({t.model for t in self.trials if t.keys.get("model") == name})
        if len(alike) == 1:
            return alike[0]
        fix = f" Choose from: {', '.join(map(repr, alike or self.models))}."
        raise InputError(f"{flag} {name!r} is not one of the models of {self.source}.{fix}")

    def only(self, wanted: Mapping[str, Sequence[str]]) -> "ScoreTable":
        """Keep what has one of the wanted values of each key, or lacks the key."""
        trials = self.trials
        for key, texts in wanted.items():
            values = self._values(key, texts)
            trials = [
                replace(t, scores=tuple(s for s in t.scores if _suits(dict(s.facets), key, values)))
                for t in trials
                if _suits(_keys(t), key, values) or (key == "model" and t.model in values)
            ]
        if not trials:
            raise InputError(f"--only leaves nothing of {self.source}. Ask for less at a time.")
        return replace(self, trials=trials)

    def _values(self, key: str, texts: Sequence[str]) -> set[str]:
        known: dict[str, set[str]] = {"model": set(self.models)}
        for trial in self.trials:
            for name, value in (
                *_keys(trial).items(),
                *(f for s in trial.scores for f in s.facets),
            ):
                known.setdefault(name, set()).add(value)
        if key not in known:
            raise InputError(f"--only: {self.source} has no {key!r}.{suggestion(key, known)}")
        # A comma separates values unless it is part of a name.
        values = {
            part
            for text in texts
            for part in ([text] if text in known[key] else map(str.strip, text.split(",")))
        }
        for value in sorted(values - known[key]):
            fix = suggestion(value, known[key])
            raise InputError(f"--only: {self.source} has no {key} {value!r}.{fix}")
        return values


def under_bounds(period: str, bounds: str | None) -> str:
    """A trial's `test`. A period under other class bounds is another test."""
    return f"{period}{_UNDER}{bounds}" if bounds else period


def period_of(test: str) -> str:
    """A trial's `test` without its class bounds."""
    return test.partition(_UNDER)[0]


def _keys(trial: RunScores) -> dict[str, str]:
    period, _, bounds = trial.test.partition(_UNDER)
    test = {key: value for key, value in (("test", period), (BOUNDS, bounds)) if value}
    return {"model": trial.model, **test, **trial.keys, "station": trial.station}


def _suits(keys: Mapping[str, str], key: str, values: Collection[str]) -> bool:
    return key not in keys or keys[key] in values


def with_missing(
    trials: list[RunScores], places: Iterable[tuple[str, str]], seeds: Mapping[str, Iterable[str]]
) -> list[RunScores]:
    """Add a trial for each (station, test) of `places`, model and seed that has none."""
    there = {(t.station, t.test, t.model, t.seed) for t in trials}
    keys = {trial.model: trial.keys for trial in trials}
    return trials + [
        RunScores(station, test, model, seed, MISSING, keys=keys[model])
        for station, test in places
        for model in keys
        for seed in seeds[model]
        if (station, test, model, seed) not in there
    ]
