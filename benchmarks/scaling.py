"""Two cores against one for each level of parallel work, and how many cores one driver can feed."""

import multiprocessing
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

from evoray import studies
from evoray.studies.sweeps import workers as sweep_work
from evoray.studies.sweeps.entry import Entry
from evoray.weather import Station, synthetic_station, write_station

from .harness.memory import own_peak_megabytes
from .harness.options import TEST, TRAIN, parse_options
from .harness.stopwatch import Stopwatch, Timing
from .harness.timing import machine, one_core

Settings = dict[str, int]
Work = Callable[[int], Timing]  # of the number of workers
_TINY = {"population": 64, "generations": 2}
_DO_RUN = sweep_work.do_run
_real: list[Entry] = []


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


def replay(warm: set[str], task: Any, order: tuple[str, Any]) -> Entry:
    """A worker's first run is real. For the rest it hands in a copy at once."""
    if not _real:
        _real.append(_DO_RUN(warm, task, order))
    line = _real[0].line.replace(_real[0].folder.encode(), order[0].encode())
    return replace(_real[0], folder=order[0], line=line)


def long_sweep(stations: int, seeds: int) -> tuple[Timing, float]:
    """A sweep that keeps its driver busy with full-size files, and the driver's peak memory."""
    made = [synthetic_station(seed, 1990) for seed in range(stations)]
    with mock.patch.object(sweep_work, "do_run", replay):
        return sweep(made, seeds, _TINY | {"generations": 70}, workers=2), own_peak_megabytes()


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the speed-ups, the driver's costs and its memory."""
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
    work_a_run = 0.0
    for name, target, work, steps, step in levels:
        one, two, driver = compare(work, len(options.seeds))
        work_a_run = work_a_run or one / steps
        print(
            f"{name:<10}{one:>11.2f}{two:>13.2f}{one / two:>10.2f}{target:>8}  "
            f"{1000 * driver / steps:.1f} ms each {step}, enough for {one / driver:,.0f} cores",
            flush=True,
        )

    print("\nruns   driver's peak (MB)  driver's CPU a run (ms)  cores fed with paper-size runs")
    for stations, seeds in [(1, 4)] if options.quick else [(4, 50), (4, 500)]:
        # A new process each time, so that the peak is this sweep's alone.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            timing, megabytes = fresh.submit(long_sweep, stations, seeds).result()
        cost = timing.cpu_seconds / timing.steps
        print(
            f"{timing.steps:<7,}{megabytes:>18.0f}{1000 * cost:>25.2f}{work_a_run / cost:>32,.0f}"
        )
    if options.quick:
        print("This was a dry run. The targets are for the full size.")


if __name__ == "__main__":
    from benchmarks import scaling  # under its own name, by which workers find `replay`

    scaling.main()
