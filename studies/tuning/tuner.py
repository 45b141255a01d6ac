"""A tuning from its file to its answer, and its dry run."""

import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.folders import locked
from ..runs.single_run import check_workers
from ..sweeps.estimate import Estimate
from ..sweeps.preflight import time_run
from ..sweeps.workers import open_workers
from .answer import SETTINGS_FILE, Tuning, conclude
from .instances import Instances
from .measure import try_preset
from .race import Candidate, Race
from .record import Record
from .scoring import Scorer, ended_runs
from .tuning_file import Brief, read_tuning


def tune(
    tuning: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Race the settings of a tuning file, and write the winner's to `settings.json` in `out`.

    `workers` and `address` are as for `sweep`, and do not change the answer. Calling again
    resumes. A run that fails ranks last on its instance, and the rest go on.
    """
    check_workers(workers, address)
    progress, brief, folder = progress or Progress(), read_tuning(tuning), Path(out)
    with ExitStack() as stack:
        check_signals = stack.enter_context(stop_on_signals())
        stack.enter_context(locked(folder))
        instances = Instances.of(brief, progress)
        record, race = Record(folder, brief, instances), _race(brief, instances)
        crew = partial(open_workers, workers, address, progress)
        scorer = Scorer(brief, instances, folder, crew, check_signals, progress)
        stack.enter_context(scorer)

        def propose(number: int, places: int) -> list[Candidate]:
            drawn = record.candidates(number, places, race)
            record.save(folder)
            valid = sum(not each.error for each in drawn)
            progress.note(f"Round {number}: {valid:,} new in the race.")
            return drawn

        race.run(propose, scorer.score)
        scorer.tabulate()
        return conclude(brief, race, folder, scorer.failures, instances.left_out)


def estimate_tuning(
    tuning: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> Estimate:
    """Check and try all that `tune` would, and write nothing.

    `runs` is the budget, and `seconds` is what the rest of it would take at the preset's pace.
    """
    check_workers(workers, address)
    progress, brief = progress or Progress(), read_tuning(tuning)
    folder, budget = None if out is None else Path(out), brief.file.budget
    with stop_on_signals():
        instances = Instances.of(brief, progress)
        race = _race(brief, instances)
        Record(folder, brief, instances).candidates(1, race.places(1), race)
        done = len(ended_runs(folder)) if folder else 0
        if folder and (folder / SETTINGS_FILE).exists():
            return Estimate(budget, done, 0, 0, 0.0)
        with open_workers(workers, address, progress) as crew:
            [(_, each)] = crew.stream(time_run, [(None, *try_preset(brief, instances, crew))])
        if isinstance(each, Exception):
            raise each
    return Estimate(budget, done, 0, crew.cores, each * (budget - done) / crew.cores)


def _race(brief: Brief, instances: Instances) -> Race:
    preset, axes = Candidate(0, None, brief.start.values), len(brief.space.axes)
    return Race(preset, axes, len(instances.order), brief.file.budget, brief.batch)
