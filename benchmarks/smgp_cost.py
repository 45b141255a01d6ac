"""The cost of a paper-size SMGP run with 10,000 paths, in DGP runs, on one core."""

import time
from collections.abc import Mapping, Sequence
from statistics import median

from evoray import studies
from evoray.weather import Station

from .harness.against_deap import dry_run_settings
from .harness.options import TEST, TRAIN, parse_options
from .harness.timing import machine, one_core

TARGET = 6


def whole_run(
    model: str, station: Station, changes: Mapping[str, int], seed: int, preset: str = "paper"
) -> float:
    """Seconds from the station to the scored forecasts of every training and test day."""
    start = time.perf_counter()
    studies.run(model, station, train=TRAIN, test=TEST, preset=preset, seed=seed, settings=changes)
    return time.perf_counter() - start


def main(arguments: Sequence[str] | None = None) -> None:
    """Print each seed's times, and the ratio of their medians."""
    options = parse_options(__doc__, arguments)
    small = dry_run_settings(options)
    changes = {"dgp": small, "smgp": small | ({"paths": 100} if options.quick else {})}
    print(f"Whole runs on {options.station.name}, {TRAIN}\n{machine()}\n\nseed  dgp (s)  smgp (s)")
    rows = []
    with one_core():
        for model in changes:  # compile, or load what was compiled
            whole_run(model, options.station, changes[model] | {"generations": 1}, seed=0)
        for seed in options.seeds:
            rows.append([whole_run(name, options.station, changes[name], seed) for name in changes])
            print(f"{seed:>4}{rows[-1][0]:>9.2f}{rows[-1][1]:>10.2f}", flush=True)
    dgp, smgp = map(median, zip(*rows, strict=True))
    print(f"\nAn SMGP run costs {smgp / dgp:.1f} DGP runs (target: at most {TARGET})")
    if options.quick:
        print("This was a dry run. The target is for the full size.")


if __name__ == "__main__":
    main()
