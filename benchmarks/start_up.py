"""Commands from start to exit on one core: the first time, which compiles, and warm."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import median

from evoray.weather import write_station

from .harness.options import TEST, TRAIN, parse_options
from .harness.timing import machine, one_core

RUNS = (
    "dgp --preset paper",
    "dgp",
    "gp-ar",
    "regression --target tmax_c --set inputs=tmin_c,prcp_mm",
)
_TINY = "--set population=64 --set generations=2"


def seconds_to_exit(arguments: Sequence[str], folder: Path, variables: Mapping[str, str]) -> float:
    """Run `evoray` in `folder`, with these environment variables beside our own."""
    environment = {**os.environ, **variables}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    command = [sys.executable, "-m", "evoray.cli", *arguments]
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(f"evoray {' '.join(arguments)} failed:\n{done.stderr.decode()}")
    return time.perf_counter() - start


def timed_run(
    model: str, seed: int, out: Path, variables: Mapping[str, str]
) -> tuple[float, float, float]:
    """Seconds from start to exit, those of the search, and the rest."""
    given = f"run {model} --data station.csv --train {TRAIN} --test {TEST} --seed {seed}"
    whole = seconds_to_exit([*given.split(), "--out", out.name], out.parent, variables)
    search = json.loads((out / "result.json").read_text())["search"]["seconds"]
    return whole, search, whole - search


def main(arguments: Sequence[str] | None = None) -> None:
    """Print each run's cold time and its warm medians over seeds, then other commands' times."""
    options = parse_options(__doc__, arguments)
    print(f"Seconds from start to exit on {options.station.name}, {TRAIN}\n{machine()}\n")
    print(f"{'evoray':<26}{'cold':>8}{'warm':>8}{'search':>8}{'rest':>8}")
    with tempfile.TemporaryDirectory() as name, one_core():
        folder = Path(name)
        write_station(options.station, folder / "station.csv")
        # A dry run keeps the usual cache, or it would spend its time compiling.
        caches = [
            {} if options.quick else {"NUMBA_CACHE_DIR": f"{name}/cache-{k}"}
            for k in range(len(RUNS))
        ]
        for k, model in enumerate([f"{RUNS[0]} {_TINY}"] if options.quick else RUNS):
            cold = (
                "-"
                if options.quick
                else f"{timed_run(model, 0, folder / f'cold-{k}', caches[k])[0]:.2f}"
            )
            warm = [timed_run(model, s, folder / f"run-{k}-{s}", caches[k]) for s in options.seeds]
            cells = "".join(f"{median(column):>8.2f}" for column in zip(*warm, strict=True))
            label = model.partition(" --set")[0].partition(" --target")[0]
            print(f"{f'run {label}':<26}{cold:>8}{cells}", flush=True)
        others = ("--help", "predict run-0-1 --data station.csv", "data station.csv")
        for words in map(str.split, others[: 1 if options.quick else None]):
            whole = median(seconds_to_exit(words, folder, caches[0]) for _ in options.seeds)
            print(f"{words[0]:<26}{'-':>8}{whole:>8.2f}", flush=True)


if __name__ == "__main__":
    main()
