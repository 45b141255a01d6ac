"""What a long sweep costs its driver, when workers answer at once with paper-size results.

The study has the papers' shape: five test years and 50 seeds a station. 100,000 runs need 9 GB in
the temporary folder.
"""

import argparse
import json
import os
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest import mock

import pyarrow as pa

from evoray import studies
from evoray.results.journal import journal_line
from evoray.results.writer import WriterProcess
from evoray.studies.runs.spec import RunSpec
from evoray.studies.sweeps import store, workers
from evoray.studies.sweeps.entry import Entry
from evoray.weather import synthetic_station

from .harness.memory import resident_megabytes
from .harness.options import TEST, TRAIN
from .harness.timing import machine

_YEARS, _SEEDS = range(2011, 2016), 50
_RUNS_A_STATION = len(_YEARS) * _SEEDS
_DO_RUN = workers.do_run
_real: list[tuple[Entry, dict[str, Any]]] = []


def replay(warm: set[str], task: Any, order: tuple[str, RunSpec]) -> Entry:
    """A worker's first run is real. For the rest it hands in a copy at once."""
    if not _real:
        first = _DO_RUN(warm, task, order)
        _real.append((first, json.loads(first.line)))
    (entry, content), (folder, spec) = _real[0], order
    keys = {"seed": spec.seed, "train": str(spec.train), "test": str(spec.test)}
    row = content["row"] | keys | {"station": folder.split("/")[1], "folder": folder}
    line = journal_line(content | {"row": row, "identity": content["identity"] | keys})
    return replace(entry, folder=folder, line=line)


@dataclass(frozen=True)
class Reading:
    """The clock, the driver's CPU time with all its threads, and both processes' memory."""

    seconds: float
    cpu_seconds: float
    driver_megabytes: float
    writer_megabytes: float


class Meter(studies.Progress):
    """Takes readings at the first run, after a tenth of them, at the last, and with the table."""

    def __init__(self) -> None:
        self.readings: list[Reading] = []
        self.writer_pid, self.writer_cpu_seconds = 0, 0.0

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        if unit == "run" and done in (0, total // 10, total):
            self.read()

    def read(self) -> None:
        sizes = resident_megabytes(os.getpid()), resident_megabytes(self.writer_pid)
        self.readings.append(Reading(time.perf_counter(), time.process_time(), *sizes))


def measured_sweep(stations: int, settings: dict[str, int]) -> tuple[Meter, pa.Table, float]:
    """A sweep on two Ray workers: its readings, its results, and the kilobytes of a run."""
    meter = Meter()

    class MeasuredWriter(WriterProcess):
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            meter.writer_pid = self._process.pid

        def close(self) -> None:
            meter.read()
            before = _children_cpu_seconds()  # which counts a child once it has ended
            super().close()
            meter.writer_cpu_seconds = _children_cpu_seconds() - before

    study = {
        "data": {f"station-{k}": synthetic_station(k, 1990) for k in range(stations)},
        "models": "dgp",
        "preset": "paper",
        "test_years": f"{_YEARS[0]}:{_YEARS[-1]}",
        "seeds": _SEEDS,
        "settings": settings,
    }
    with (
        tempfile.TemporaryDirectory() as out,
        mock.patch.object(workers, "do_run", replay),
        mock.patch.object(store, "WriterProcess", MeasuredWriter),
    ):
        results = studies.sweep(study, out, workers=2, progress=meter)
        if set(results["status"].to_pylist()) != {"ok"}:
            raise RuntimeError(f"A run failed: {results['error'].drop_null()[0]}")
        size = sum(
            path.stat().st_size for path in Path(out, results["folder"][0].as_py()).iterdir()
        )
        size += Path(out, "journal.jsonl").stat().st_size / results.num_rows
    return meter, results, size / 1000


def real_run_seconds(settings: dict[str, int]) -> float:
    """The CPU time of one such run, once everything is loaded."""
    station, seconds = synthetic_station(1), []
    for _ in range(3):
        start = time.process_time()
        studies.run(
            "dgp", station, train=TRAIN, test=TEST, preset="paper", settings=settings, workers=0
        )
        seconds.append(time.process_time() - start)
    return min(seconds)


def _children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the CPU time a run, the cores that it feeds, and the memory early and late."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100_000, metavar="N", help="at least this many")
    parser.add_argument("--quick", action="store_true", help="a tiny dry run, not a measurement")
    given = parser.parse_args(arguments)
    if given.runs < 1:
        parser.error(f"--runs must be 1 or more, not {given.runs}.")
    stations = 1 if given.quick else -(-given.runs // _RUNS_A_STATION)
    settings = {"population": 64, "generations": 2} if given.quick else {}
    meter, results, kilobytes = measured_sweep(stations, settings)

    (first, early, late, last), runs = meter.readings, results.num_rows
    run_seconds = real_run_seconds(settings)
    print(
        f"{runs:,} runs of {kilobytes:.0f} KB, of which a real one takes {run_seconds:.2f} s of CPU"
    )
    print(f"{machine()}\n\nprocess  CPU a run (ms)  cores fed  MB after a tenth  MB at the end")
    for name, cpu_seconds, sizes in [
        (
            "driver",
            last.cpu_seconds - first.cpu_seconds,
            (early.driver_megabytes, late.driver_megabytes),
        ),
        ("writer", meter.writer_cpu_seconds, (early.writer_megabytes, late.writer_megabytes)),
    ]:
        cost = cpu_seconds / runs
        print(
            f"{name:<7}{1000 * cost:>16.2f}{run_seconds / cost:>11,.0f}"
            f"{sizes[0]:>18.0f}{sizes[1]:>15.0f}"
        )
    print(
        f"\nWith the final table, the driver holds {last.driver_megabytes:.0f} MB and the writer "
        f"{last.writer_megabytes:.0f} MB.\nCores fed is a real run's CPU time over the process's. "
        "It leaves out Ray's own processes, the network and waits for the disk."
    )
    print(
        f"\n{runs / (late.seconds - first.seconds):,.0f} runs a second were stored. The final "
        f"table took {last.seconds - late.seconds:.1f} s.\nBefore the first run, the driver "
        f"spent {first.cpu_seconds:.0f} s of CPU on start-up and checks."
    )
    if given.quick:
        print("This was a dry run. The target of 1 ms is for the full size.")


if __name__ == "__main__":
    from benchmarks import driver_scale  # under its own name, by which workers find `replay`

    driver_scale.main()
