"""Time a paper-size DGP search on one core, in evoray and in DEAP with NumPy."""

import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean

from evoray import studies
from evoray.problems.rainfall.dgp import DGP, DGPSettings
from evoray.problems.rainfall.formulas import TENTHS_PER_MM
from evoray.weather import Station, write_station

from . import deap_dgp
from .harness.against_deap import Trial, compare_with_deap, dry_run_settings
from .harness.memory import peak_megabytes
from .harness.options import TEST, TRAIN, parse_options

TARGET_RATIO, TARGET_MEGABYTES = 25, 500


def paper_run(station: Station, changes: Mapping[str, int], seed: int) -> studies.Run:
    """A run in process. Its `search.seconds` leaves out start-up and compilation."""
    return studies.run(
        "dgp", station, train=TRAIN, test=TEST, preset="paper", seed=seed, settings=changes
    )


def tree_size(run: studies.Run) -> float:
    """The mean over all trees of all generations."""
    return fmean(run.history["mean_size"].to_pylist()) / len(run.model["trees"])


def evoray_trial(station: Station, changes: Mapping[str, int], seed: int) -> Trial:
    """The figures of such a run."""
    run = paper_run(station, changes, seed)
    search = run.result["search"]
    return Trial(
        search["seconds"],
        search["evaluations"],
        tree_size(run),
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
    size = "{population:,} x {generations}".format_map(
        {**DGP.presets["paper"], **dry_run_settings(options)}
    )
    print(f"DGP {size} on {options.station.name}, {TRAIN}, errors in mm, one core")
    compare_with_deap(options, evoray_trial, deap_trial, "train RMSE", TARGET_RATIO)
    megabytes = run_megabytes(options.station, dry_run_settings(options))
    print(
        f"Peak memory of evoray run, once compiled: {megabytes:.0f} MB "
        f"(target: under {TARGET_MEGABYTES})"
    )


if __name__ == "__main__":
    main()
