"""The checks before the first run, which sweeps, tunings, dry runs and job submission share.

`checking_data` finds the stations whose data cannot be used, in this process. `try_variants` then
finds the faults of a model that would fail every run, with a smoke test on a worker.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from ...cluster.pool.deaths import TimeLimitError
from ...results.run import NO_DATA, model_label
from ...runtime.errors import DataError, EvorayError, InputError, ModelError
from ...runtime.progress import Progress, forwarding_log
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
from .workers import Job, Workers

_STATIONS_TRIED = 3

# How long a plug-in's trial may take before it moves to the next station. It may hang or just be
# slow, so each wait is longer. After the last, the runs start without a trial.
_PATIENCE_SECONDS = (10.0, 20.0, 40.0)


@dataclass(frozen=True)
class Trial:
    """A passed smoke test: its row of results, and if timed, the estimated cost of a run.

    `doubt` says what was not finite, which a larger search may cure. `notes` are what the engine
    said of a plug-in, such as how its primitives run.
    """

    row: dict[str, Any]
    cost: Cost
    doubt: str | None
    notes: list[str]


@dataclass
class Attempts:
    """A variant's smoke tests, on one station after another until one has `passed`.

    `trouble` counts by station the tests that failed or were given up, and is shared by all the
    variants of a model. `unusable` has the pairs whose data this one refused, with the reason.
    """

    untried: list[Pair]
    trouble: Counter[str]
    passed: Trial | None = None
    unusable: list[tuple[Pair, str]] = field(default_factory=list)
    faults: dict[str, Exception] = field(default_factory=dict)  # by station
    waits: int = 0

    @property
    def patience(self) -> float | None:
        """The time that the next test gets, if it is limited."""
        left = () if self.untried[0][1].model.built_in else _PATIENCE_SECONDS[self.waits :]
        return left[0] if left else None

    def choose(self) -> Pair:
        """Bring to the front a pair whose station has given the least trouble, and return it."""
        self.untried.sort(key=lambda pair: self.trouble[pair[0]])
        return self.untried[0]

    def postpone(self, needed: bool) -> None:
        """Give up the chosen pair for now. After the last wait, end unless a result is `needed`."""
        self.trouble[self.untried[0][0]] += 1
        self.waits += 1
        if self.waits >= len(_PATIENCE_SECONDS) and not needed:
            self.untried = []

    def record(self, result: Trial | str | Exception) -> None:
        """Take the result of the chosen pair."""
        station, _ = pair = self.untried.pop(0)
        if isinstance(result, Trial):
            self.passed, self.untried = result, []
        elif isinstance(result, str):
            self.unusable.append((pair, result))
        else:
            self.trouble[station] += 1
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
    trouble = defaultdict[str, Counter[str]](Counter)
    attempts = [Attempts(list(pairs), trouble[pairs[0][1].model.name]) for pairs in variants]

    def job(k: int) -> Job:
        station, spec = attempts[k].choose()
        return (k, _label(spec, station)), pool.share(to_share(spec, data[station])), spec

    work, note_once = partial(_try_on_worker, timed=timed), cache(progress.note)
    while waiting := {k: each.patience for k, each in enumerate(attempts) if each.untried}:
        seconds = next(iter(waiting.values()))
        jobs = (job(k) for k, patience in waiting.items() if patience == seconds)
        results = pool.stream(work, jobs, seconds, lambda key: f"The trial run of {key[1]}")
        for (k, label), result in results:
            if isinstance(result, TimeLimitError) and (seconds or not timed):
                attempts[k].postpone(needed=timed)
                step = "Trying again" if attempts[k].untried else "Going on without a trial"
                progress.note(f"The trial run of {label} took too long, and was ended. {step}.")
                continue
            attempts[k].record(result)
            if isinstance(result, Trial):
                for text in result.notes:
                    note_once(text)
                if result.doubt:
                    progress.note(f"Warning from the trial run of {label}: {result.doubt}")
            if attempts[k].failed:
                raise _placed(attempts[k], study, variants[k][0][1])
    return attempts


def _placed(attempts: Attempts, study: Study, spec: RunSpec) -> Exception:
    """The last error, made to say whose it is. That of a fault in code shows its file and line."""
    station, error = [*attempts.faults.items()][-1]
    if isinstance(error, EvorayError):
        error.args = (f"{study.path}: the trial run of {_label(spec, station)} failed. {error}",)
    return error


def _label(spec: RunSpec, station: str = NO_DATA) -> str:
    label = model_label(spec.model.name, spec.preset, spec.values)
    return label if station == NO_DATA else f"{label} on {station}"


class _Notes(Progress):
    def __init__(self) -> None:
        self.texts: list[str] = []

    def note(self, text: str) -> None:
        self.texts.append(text)


def _try_on_worker(warm: set[str], shared: Task | Data, spec: RunSpec, timed: bool) -> Trial | str:
    """The trial, or why the data cannot be used."""
    engine = _Notes()
    with study_keys(), forwarding_log(engine):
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
        notes = [] if spec.model.built_in else engine.texts  # the data's check has given those
        return Trial(json.loads(entry.line)["row"], cost, doubt, notes)
