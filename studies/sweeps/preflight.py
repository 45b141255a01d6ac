"""The checks before the first run, which sweeps, tunings, dry runs and job submission share.

`checking_data` finds the stations whose data cannot be used, in this process. `try_variants` then
finds the faults of a model that would fail every run, with a smoke test on a worker.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ...results.run import NO_DATA, model_label
from ...runtime.errors import DataError, EvorayError, InputError, ModelError
from ...runtime.progress import Progress
from ...runtime.wording import some_of
from ..runs.finite import prediction_fault
from ..runs.single_run import execute_run
from ..runs.smoke import TINY, shrink
from ..runs.spec import RunSpec
from ..tasks.preparation import Data, Task, prepare
from .cost import Cost, estimate_cost
from .data_check import Pair, checking_data, to_share
from .entry import Entry
from .study import Study
from .study_file import study_keys
from .workers import Workers

_STATIONS_TRIED = 3


@dataclass(frozen=True)
class Trial:
    """A passed smoke test: its row of results, and if timed, the estimated cost of a run.

    `doubt` says what was not finite, which a larger search may cure.
    """

    row: dict[str, Any]
    cost: Cost
    doubt: str | None


@dataclass
class Attempts:
    """A variant's smoke tests, on one station after another until one has `passed`.

    `unusable` has the pairs whose data it refused, with the reason, and `faults` its other errors
    by station.
    """

    untried: list[Pair]
    passed: Trial | None = None
    unusable: list[tuple[Pair, str]] = field(default_factory=list)
    faults: dict[str, Exception] = field(default_factory=dict)

    def record(self, result: Trial | str | Exception) -> None:
        """Take the result of the first untried pair."""
        station, _ = pair = self.untried.pop(0)
        if isinstance(result, Trial):
            self.passed, self.untried = result, []
        elif isinstance(result, str):
            self.unusable.append((pair, result))
        else:
            self.faults[station] = result
            self.untried = [each for each in self.untried if each[0] != station]

    @property
    def failed(self) -> bool:
        """Whether the faults are the model's: they showed on three stations, or on all."""
        enough = len(self.faults) >= _STATIONS_TRIED or not self.untried
        return bool(self.faults) and enough and not self.passed


def check_without_fitting(study: Study, progress: Progress) -> None:
    """Name the stations whose runs will fail, and refuse the study if all would.

    No model's code runs, so a problem's own table is not checked.
    """
    reasons, usable = {}, False
    with checking_data(study, progress, fitting=False) as check:
        for name, data in study.stations.items():
            for spec in study.specs:
                if reason := data if isinstance(data, str) else check(spec, data):
                    reasons.setdefault(name, reason)
                usable |= not reason
    if reasons and not usable:
        raise InputError(f"No run of {study.path} can work. {next(iter(reasons.values()))}")
    for name, reason in reasons.items():
        progress.note(f"Runs of {name} will fail. {reason}")


def try_variants(
    study: Study,
    variants: Sequence[Sequence[Pair]],
    data: Mapping[str, Data],
    pool: Workers,
    progress: Progress,
    timed: bool = False,
) -> list[Attempts]:
    """Smoke-test each variant, which is given as its pairs.

    A fault that shows on one station must not stop the runs of the others. So a variant's error is
    raised only when it has failed on three stations, or on all that it can use.
    """
    labels = dict.fromkeys(_label(pairs[0][1]) for pairs in variants)
    progress.note(f"Trying {some_of([*labels])}.")
    attempts = [Attempts(list(pairs)) for pairs in variants]
    while turns := {k: each.untried[0] for k, each in enumerate(attempts) if each.untried}:
        jobs = ((k, pool.share(to_share(s, data[name])), s) for k, (name, s) in turns.items())
        for k, result in pool.stream(partial(_try_on_worker, timed=timed), jobs):
            attempts[k].record(result)
            if attempts[k].failed:
                station, error = attempts[k].faults.popitem()
                if isinstance(error, EvorayError):  # any other shows its file and line
                    name = _name(station, turns[k][1])
                    error.args = (f"{study.path}: the {name} failed. {error}",)
                raise error
            if isinstance(result, Trial) and result.doubt:
                progress.note(f"Warning: the {_name(*turns[k])} found a fault. {result.doubt}")
    return attempts


def _label(spec: RunSpec) -> str:
    return model_label(spec.model.name, spec.preset, spec.values)


def _name(station: str, spec: RunSpec) -> str:
    return f"trial run of {_label(spec)}{'' if station == NO_DATA else f' on {station}'}"


def _try_on_worker(warm: set[str], shared: Task | Data, spec: RunSpec, timed: bool) -> Trial | str:
    """The trial, or why the data cannot be used."""
    with study_keys():
        try:
            task = prepare(spec, shared) if isinstance(shared, Data) else shared
        except (DataError, InputError) as error:
            return str(error)
        try:
            run = execute_run(shrink(spec, TINY), task, Progress(), smoke_tested=True, trial=True)
        except DataError as error:
            return str(error)
        if (doubt := prediction_fault(run)) and not spec.model.evolved:  # its trial is a full run
            raise ModelError(doubt)
        entry = Entry.finished("", spec, run)  # makes the files too
        warm.add(spec.model.name)
        cost = estimate_cost(spec, task) if timed else Cost()
        return Trial(json.loads(entry.line)["row"], cost, doubt)
