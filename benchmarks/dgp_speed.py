"""Time a paper-size DGP search on one core, in evoray and in DEAP with NumPy."""

import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from statistics import fmean, median

from evoray import studies
from evoray.problems.dgp import DGP, DGPSettings
from evoray.problems.rain_formulas import TENTHS_PER_MM
from evoray.weather import Station, write_station

from . import deap_dgp
from .memory import peak_megabytes
from .options import TEST, TRAIN, parse_options
from .timing import machine, one_core

TARGET_RATIO, TARGET_MEGABYTES = 15, 500
_QUICK = {"population": 60, "generations": 3}
_HEADER = "                seed  seconds  evaluations  nodes a tree  fitness (mm)  train RMSE (mm)"


@dataclass(frozen=True)
class Trial:
    """One search. All but `seconds` is there to show that both sides did like work."""

    seconds: float
    evaluations: float
    tree_size: float  # the mean over all trees of all generations
    fitness_mm: float
    rmse_mm: float

    def row(self, contender: str, seed: int | str) -> str:
        return (
            f"{contender:<14}{seed:>6}{self.seconds:>9.2f}{self.evaluations:>13,.0f}"
            f"{self.tree_size:>14.1f}{self.fitness_mm:>14.2f}{self.rmse_mm:>17.2f}"
        )


def evoray_trial(station: Station, changes: Mapping[str, int], seed: int) -> Trial:
    """A run in process. Its `search.seconds` leaves out start-up and compilation."""
    run = studies.run(
        "dgp", station, train=TRAIN, test=TEST, preset="paper", seed=seed, settings=changes
    )
    search = run.result["search"]
    return Trial(
        search["seconds"],
        search["evaluations"],
        fmean(run.history["mean_size"].to_pylist()) / len(run.model["trees"]),
        search["best_fitness"] / TENTHS_PER_MM,
        run.result["train"]["rmse"],
    )


def deap_trial(station: Station, changes: Mapping[str, int], seed: int) -> Trial:
    """The same search on the same rows, timed without its preparation too."""
    settings = DGPSettings(**{**DGP.presets["paper"], **changes})
    table = DGP.training_matrix(station.before(TEST.first), TRAIN, settings).table
    search = deap_dgp.Search(settings, table)
    start = time.perf_counter()
    result = search.run(seed)
    seconds = time.perf_counter() - start
    unpenalised = deap_dgp.Fitness(table, penalty=0)(result.best.trees, result.best.genes)
    errors_mm = (each.fitness / TENTHS_PER_MM for each in (result.best, unpenalised))
    return Trial(seconds, result.evaluations, result.tree_size, *errors_mm)


def run_megabytes(station: Station, changes: Mapping[str, int]) -> float:
    """The peak memory of `evoray run`, from reading the station to writing the run's files."""
    with tempfile.TemporaryDirectory() as folder:
        data, out = Path(folder, "station.csv"), Path(folder, "run")
        write_station(station, data)
        command = [sys.executable, "-m", "evoray.cli", "run", "dgp", "--preset=paper"]
        command += [f"--data={data}", f"--train={TRAIN}", f"--test={TEST}", f"--out={out}"]
        return peak_megabytes(command + [f"--set={key}={value}" for key, value in changes.items()])


def main(arguments: Sequence[str] | None = None) -> None:
    """Print each trial, the medians, their ratio and the peak memory."""
    options = parse_options(__doc__, arguments)
    changes = _QUICK if options.quick else {}
    size = "{population:,} x {generations}".format_map({**DGP.presets["paper"], **changes})
    print(f"DGP {size} on {options.station.name}, {TRAIN}, one core\n{machine()}\n\n{_HEADER}")

    contenders = {"evoray": evoray_trial, "DEAP + NumPy": deap_trial}
    trials: dict[str, list[Trial]] = {name: [] for name in contenders}
    with one_core():
        # They take turns, so that a change in the machine's load falls on both.
        for seed in options.seeds:
            for name, trial in contenders.items():
                trials[name].append(trial(options.station, changes, seed))
                print(trials[name][-1].row(name, seed), flush=True)
        megabytes = run_megabytes(options.station, changes)

    ours, theirs = (_medians(trials[name]) for name in contenders)
    print("", *map(Trial.row, (ours, theirs), contenders, ["median"] * 2), "", sep="\n")
    print(f"Ratio of median times: {theirs.seconds / ours.seconds:.1f} (target: {TARGET_RATIO})")
    print(
        f"Peak memory of evoray run, once compiled: {megabytes:.0f} MB "
        f"(target: under {TARGET_MEGABYTES})"
    )
    if options.quick:
        print("This was a dry run. The targets are for the full size.")


def _medians(trials: Sequence[Trial]) -> Trial:
    return Trial(*map(median, zip(*map(astuple, trials), strict=True)))


if __name__ == "__main__":
    main()
