"""New candidates from Optuna: at random in the first round, and then by its TPE sampler."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...runtime.errors import InputError
from .race import Configuration, Race
from .space import Point
from .tuning_file import TuningSpec

# For each place: the draws by TPE, which repeats itself in a small space, and the draws in all.
_GUIDED_DRAWS, _DRAWS = 3, 30


def candidate_at(tuning: TuningSpec, number: int, point: Point) -> Configuration:
    """The candidate of round `number` at a point, valid or not."""
    try:
        return Configuration(number, point, tuning.values(point))
    except InputError as error:
        return Configuration(number, point, tuning.space.settings(point), str(error))


def draw(tuning: TuningSpec, number: int, places: int, race: Race) -> list[Configuration]:
    """Up to `places` valid candidates that are new to the race, and the invalid ones drawn."""
    import optuna

    seed = int(np.random.SeedSequence([tuning.file.seed, number]).generate_state(1)[0])
    known = {repr(each.values) for each in (race.preset, *race.newcomers)}
    drawn, valid, guided = [], 0, _GUIDED_DRAWS * places if race.newcomers else 0
    with _quiet():
        axes, at_random = tuning.space.distributions(), optuna.samplers.RandomSampler(seed)
        study = optuna.create_study(
            sampler=optuna.samplers.TPESampler(
                seed=seed, n_startup_trials=1, multivariate=True, constant_liar=True
            )
        )
        study.add_trials(
            optuna.trial.create_trial(
                params=each.point, distributions=axes, value=_shortfall(each, race.alive[0])
            )
            for each in race.newcomers
        )
        for attempt in range(_DRAWS * (places + 10)):
            if valid >= places:
                break
            if attempt >= guided:
                study.sampler = at_random
            trial = study.ask(axes)
            new = candidate_at(tuning, number, tuning.space.rounded(trial.params))
            if repr(new.values) in known:
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
                continue
            known.add(repr(new.values))
            drawn.append(new)
            valid += not new.error
            if new.error:
                study.tell(trial, math.inf)
    if not valid and not race.newcomers:
        reason = f" {drawn[0].error}" if drawn else ""
        raise InputError(
            f"{tuning.study.path}: [search] gave no valid settings but the preset's own.{reason} "
            "Widen or move its values."
        )
    return drawn


def _shortfall(candidate: Configuration, leader: Configuration) -> float:
    """The mean gap to the leader on the same instances, which cancels their difficulty."""
    pairs = zip(candidate.scores, leader.scores, strict=False)
    gaps = [ours - theirs for ours, theirs in pairs if theirs < math.inf]
    return sum(gaps) / len(gaps) if gaps else math.inf


@contextmanager
def _quiet() -> Iterator[None]:
    from optuna import logging

    verbosity = logging.get_verbosity()
    logging.set_verbosity(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.set_verbosity(verbosity)
