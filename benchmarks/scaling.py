"""Two cores against one for each level of parallel work, and how many cores one driver can feed."""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median

from evoray import studies
from evoray.weather import Station, synthetic_station, write_station

from .harness.options import TEST, TRAIN, parse_options
from .harness.stopwatch import Stopwatch, Timing
from .harness.timing import machine, one_core

Settings = dict[str, int]
Work = Callable[[int], Timing]  # of the number of workers
_TINY = {"population": 64, "generations": 2}


def search(station: Station, train: str, settings: Settings, workers: int) -> Timing:
    """One DGP run."""
    watch = Stopwatch()
    periods = {"train": train, "test": TEST}
    studies.run(
        "dgp",
        station,
        **periods,
        preset="paper",
        settings=settings,
        workers=workers,
        progress=watch,
    )
    return watch.timing


def sweep(stations: Sequence[Station], seeds: int, settings: Settings, workers: int) -> Timing:
    """A sweep of DGP, files and all."""
    watch = Stopwatch()
    keys = ['data = "*.csv"', 'models = "dgp"', 'preset = "paper"', f"seeds = {seeds}"]
    keys += [f'train = "{TRAIN}"', f'test = "{TEST}"', "[settings]"]
    with tempfile.TemporaryDirectory() as name:
        study = Path(name, "study.toml")
        study.write_text("\n".join(keys + [f"{key} = {value}" for key, value in settings.items()]))
        for number, station in enumerate(stations):
            write_station(station, Path(name, f"station-{number}.csv"))
        results = studies.sweep(study, Path(name, "out"), workers=workers, progress=watch)
    if set(results["status"].to_pylist()) != {"ok"}:
        raise RuntimeError(f"A run failed: {results['error'].drop_null()[0]}")
    return watch.timing


def compare(work: Work, rounds: int) -> tuple[float, float, float]:
    """Median seconds in process on one core and on two workers, and the driver's CPU seconds."""
    ones, twos = [], []
    for _ in range(rounds):  # in turns, so that a change in the machine's load falls on both
        with one_core():
            ones.append(work(0))
        twos.append(work(2))
    seconds = (median(timing.seconds for timing in laps) for laps in (ones, twos))
    return next(seconds), next(seconds), median(timing.cpu_seconds for timing in twos)


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the speed-ups and the driver's costs."""
    options = parse_options(__doc__, arguments)
    small = _TINY if options.quick else {}
    runs, generations = (2, 2) if options.quick else (30, 70)
    long_record = synthetic_station(1, first_year=1950)
    shards = {"population": 5000, "generations": 15} | small
    levels: list[tuple[str, float, Work, int, str]] = [
        ("sweep", 1.8, partial(sweep, [options.station], runs, small), runs, "run"),
        (
            "4 islands",
            1.7,
            partial(search, options.station, str(TRAIN), {"islands": 4} | small),
            4 * generations,
            "island generation",
        ),
        (
            "shards",
            1.6,
            partial(search, long_record, "1965:2014", shards),
            shards["generations"],
            "generation",
        ),
    ]
    print(f"DGP on {options.station.name}; shards on 50 synthetic years\n{machine()}\n")
    print("level      1 core (s)  2 cores (s)  speed-up  target  driver's CPU")
    for name, target, work, steps, step in levels:
        one, two, driver = compare(work, len(options.seeds))
        print(
            f"{name:<10}{one:>11.2f}{two:>13.2f}{one / two:>10.2f}{target:>8}  "
            f"{1000 * driver / steps:.1f} ms each {step}, enough for {one / driver:,.0f} cores",
            flush=True,
        )

    if options.quick:
        print("This was a dry run. The targets are for the full size.")


if __name__ == "__main__":
    main()
