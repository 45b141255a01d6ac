"""Time a paper-size GP-ARMA search on one core, in evoray and in DEAP with NumPy."""

import time
from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from evoray import studies
from evoray.problems.temperature.seasonal import GPARMA
from evoray.problems.temperature.seasonal.problem import GPARMASettings
from evoray.weather import Period, Station

from . import deap_arma
from .harness.against_deap import Trial, compare_with_deap, dry_run_settings
from .harness.options import TEST, parse_options

TARGET_RATIO = 15
TRAIN = Period.parse("2000:2014")  # fifteen years, as in the paper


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
    settings = {**GPARMA.presets["paper"], **dry_run_settings(options)}
    size = "{population:,} x {generations}".format_map(settings)
    print(f"GP-ARMA {size} on {options.station.name}, {TRAIN}, HDD in °F-days, one core")
    compare_with_deap(options, evoray_trial, deap_trial, "validation RMSE", TARGET_RATIO)


if __name__ == "__main__":
    main()
