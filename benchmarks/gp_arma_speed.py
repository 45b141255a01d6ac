"""Time a paper-size GP-ARMA search on one core, in evoray and in DEAP with NumPy."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from statistics import fmean, median

import numpy as np

from evoray import studies
from evoray.problems.seasonal import GPARMA
from evoray.problems.seasonal.problem import GPARMASettings
from evoray.weather import Period, Station

from . import deap_arma
from .options import TEST, parse_options
from .timing import machine, one_core

TARGET_RATIO = 15
TRAIN = Period.parse("2000:2014")  # fifteen years, as in the paper
_QUICK = {"population": 60, "generations": 3}
_HEADER = "                seed  seconds  evaluations  nodes a tree  fitness  validation RMSE"


@dataclass(frozen=True)
class Trial:
    """One search. All but `seconds` is there to show that both sides did like work."""

    seconds: float
    evaluations: float
    tree_size: float  # the mean over all trees of all generations
    fitness: float
    validation: float

    def row(self, contender: str, seed: int | str) -> str:
        return (
            f"{contender:<14}{seed:>6}{self.seconds:>9.2f}{self.evaluations:>13,.0f}"
            f"{self.tree_size:>14.1f}{self.fitness:>9.2f}{self.validation:>17.2f}"
        )


def evoray_trial(station: Station, changes: Mapping[str, int], seed: int) -> Trial:
    """A run in process. Its `search.seconds` leaves out start-up and compilation."""
    run = studies.run(
        "gp-arma", station, train=TRAIN, test=TEST, preset="paper", seed=seed, settings=changes
    )
    assert run.predictions is not None
    search, rows = run.result["search"], run.predictions.to_pandas()
    first_held = TRAIN.last_years(run.result["settings"]["validation_years"]).first
    held = rows[(rows["split"] == "train") & (rows["issued"] >= first_held)]
    return Trial(
        search["seconds"],
        search["evaluations"],
        fmean(run.history["mean_size"].to_pylist()),
        search["best_fitness"],
        np.sqrt(np.mean((held["predicted"] - held["actual"]) ** 2)),
    )


def deap_trial(station: Station, changes: Mapping[str, int], seed: int) -> Trial:
    """The same search on the same origins, timed without its preparation too."""
    settings = GPARMASettings(**{**GPARMA.presets["paper"], **changes})
    table = GPARMA.training_matrix(station.before(TEST.first), TRAIN, settings).table
    search = deap_arma.Search(settings, table)
    start = time.perf_counter()
    result = search.run(seed)
    return Trial(time.perf_counter() - start, *result)


def main(arguments: Sequence[str] | None = None) -> None:
    """Print each trial, the medians and their ratio."""
    options = parse_options(__doc__, arguments)
    changes = _QUICK if options.quick else {}
    size = "{population:,} x {generations}".format_map({**GPARMA.presets["paper"], **changes})
    print(f"GP-ARMA {size} on {options.station.name}, {TRAIN}, HDD in °F-days, one core")
    print(f"{machine()}\n\n{_HEADER}")

    contenders = {"evoray": evoray_trial, "DEAP + NumPy": deap_trial}
    trials: dict[str, list[Trial]] = {name: [] for name in contenders}
    with one_core():
        # They take turns, so that a change in the machine's load falls on both.
        for seed in options.seeds:
            for name, trial in contenders.items():
                trials[name].append(trial(options.station, changes, seed))
                print(trials[name][-1].row(name, seed), flush=True)

    ours, theirs = (_medians(trials[name]) for name in contenders)
    print("", *map(Trial.row, (ours, theirs), contenders, ["median"] * 2), "", sep="\n")
    print(f"Ratio of median times: {theirs.seconds / ours.seconds:.1f} (target: {TARGET_RATIO})")
    if options.quick:
        print("This was a dry run. The target is for the full size.")


def _medians(trials: Sequence[Trial]) -> Trial:
    return Trial(*map(median, zip(*map(astuple, trials), strict=True)))


if __name__ == "__main__":
    main()
