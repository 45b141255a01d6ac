"""A tuning from its file to its result, and its dry run."""

import os
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.folders import locked
from ..runs.single_run import check_workers
from ..sweeps.estimate import Estimate
from ..sweeps.workers import open_workers
from .instances import Instances
from .race import Configuration, Race
from .record import TuningRecord
from .result import SETTINGS_FILE, Tuning, write_result
from .scoring import Scorer, ended_runs, preflight
from .tuning_file import TuningSpec, read_tuning


def tune(
    tuning: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    address: str | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Race the settings of a tuning file, and write the winner's to `settings.json` in `out`.

    `workers` and `address` are as for `sweep`, and do not change the result. Calling again
    resumes. A run that fails ranks last on its instance, and the rest go on.
    """
    check_workers(workers, address)
    progress, checked, folder = progress or Progress(), read_tuning(tuning), Path(out)
    with stop_on_signals(), locked(folder), ExitStack() as stack:
        instances = Instances(checked, progress)
        record, race = TuningRecord(folder, checked, instances), _race(checked, instances)
        open_pool = partial(open_workers, workers, address, progress)
        scorer = stack.enter_context(Scorer(checked, instances, folder, open_pool, progress))

        def propose(number: int, places: int) -> list[Configuration]:
            drawn = record.candidates(number, places, race)
            record.save(folder)
            valid = sum(not each.error for each in drawn)
            progress.note(f"Round {number}: {valid:,} new in the race.")
            return drawn

        race.run(propose, scorer.score)
        scorer.tabulate()
        return write_result(checked, race, folder, scorer.failures, instances.left_out)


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
    progress, checked = progress or Progress(), read_tuning(tuning)
    folder, budget = None if out is None else Path(out), checked.file.budget
    with stop_on_signals():
        instances = Instances(checked, progress)
        race = _race(checked, instances)
        TuningRecord(folder, checked, instances).candidates(1, race.places(1), race)
        done = len(ended_runs(folder)) if folder else 0
        if folder and (folder / SETTINGS_FILE).exists():
            return Estimate(budget, done, 0, 0, 0.0)
        with open_workers(workers, address, progress) as pool:
            seconds = preflight(checked, instances, pool, progress, timed=True).seconds
    return Estimate(budget, done, 0, pool.cores, seconds * (budget - done) / pool.cores)


def _race(tuning: TuningSpec, instances: Instances) -> Race:
    preset, axes = Configuration(0, None, tuning.start.values), len(tuning.space.axes)
    return Race(preset, axes, len(instances.order), tuning.file.budget, tuning.batch)
