"""Race evoray against Operon, gplearn and DEAP with NumPy, on lag matrices and one core."""

import json
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from evoray.cluster import ClusterError, connect
from evoray.weather import DataError, Station

from ..harness.options import TRAIN, checked_options, shared_parser
from ..harness.timing import machine
from ..peers import peer_python, run_module
from . import runner, tables
from .contender import Task
from .formulas import FUNCTIONS
from .matrices import Matrix, lag_matrix

_CONDITIONS = """\
{task.population:,} x {task.generations}, depth {task.max_depth}, {task.max_size} nodes, \
tournaments of {task.tournament}; {functions} and constants; {train}; one core; \
medians of {seeds} seeds.
{machine}
Plain GP has no scaling and no tuning of constants. Node-rows count the leaves too. Errors are
recomputed in float64. Peak memory is the whole process's, with its imports.
Not equal: each library breeds in its own way. Operon's variables carry a weight that counts as no
node, and its division and logarithm are not protected. gplearn works in float64. It has no size
limit of its own, so a child that is too large gives way to its parent.
The best settings keep the functions and limits. Each side has its own tournaments and tuning.
`regression` has a smaller population, and ends at Operon's final error or its whole time. With
twice the nodes and one more level, it has room for any of Operon's trees with its weights."""
_VECTORS = {
    "AVX-512": "This processor has AVX-512, so evoray also runs held to AVX2.",
    "AVX2": "This processor has AVX2 and no AVX-512, so every figure is one of AVX2 only.",
    "": "This processor has no AVX2, so no figure is one of AVX2 only.",
}


def matrices_of(station: Station) -> list[Matrix]:
    """Rainfall first, then temperature if the station has it."""
    matrices = [lag_matrix(station, "rainfall")]
    try:
        matrices.append(lag_matrix(station, "temperature"))
    except DataError as error:
        print(f"Racing on rainfall alone: {error}", file=sys.stderr)
    return matrices


def ray_start_seconds() -> float:
    """The time to import Ray and start a private cluster of one worker."""
    start = time.perf_counter()
    with connect(workers=1):
        return time.perf_counter() - start


def plot(matrix: Matrix, results: runner.Results, destination: Path) -> None:
    """Have one matrix's races drawn."""
    plain = runner.EVORAY, runner.OPERON, runner.DEAP, runner.GPLEARN
    best = runner.REGRESSION, runner.TUNED_OPERON
    panels = {
        title: {n: [(run.log.seconds, run.errors.tolist()) for run in results[n]] for n in names}
        for title, names in {"Plain GP": plain, "Best settings": best}.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "curves.json")
        source.write_text(json.dumps({"name": matrix.name, "unit": matrix.unit, "panels": panels}))
        run_module(peer_python(), f"{__package__}.plot", source, destination.resolve())


def race(
    entries: Sequence[tuple[Matrix, Task]], seeds: range, quick: bool, png: Path | None
) -> None:
    """Print the tables of each matrix, the start-up times and the targets."""
    vectors, results = runner.widest_vectors(), {}
    print(_VECTORS[vectors], end="\n\n", flush=True)
    with tempfile.TemporaryDirectory() as caches:
        searches = runner.Runner(None if quick else Path(caches), also_avx2=vectors == "AVX-512")
        for matrix, task in entries:
            matrix_results = results[matrix.name] = searches.run_all(matrix, task, seeds)
            lags, rows = matrix.columns.shape
            print(f"{matrix.name}: {rows:,} rows, {lags} lags, errors in {matrix.unit}\n")
            print(*tables.matrix_tables(matrix_results), sep="\n", flush=True)
            if png and len(results) == 1:
                plot(matrix, matrix_results, png)
    print(*tables.start_table(searches.first_starts, list(results.values())), sep="\n")
    print(f"Ray, which no run above uses, starts in {ray_start_seconds():.1f} s.\n")
    print(*tables.target_table(results), sep="\n")
    print("DGP against DEAP + NumPy is measured by benchmarks.dgp_speed.")


def main(arguments: Sequence[str] | None = None) -> None:
    """Check the input, print the conditions, and race."""
    parser = shared_parser(__doc__, several=True)
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the first rainfall races")
    given = parser.parse_args(arguments)
    if given.plot and (given.plot.is_dir() or not given.plot.parent.is_dir()):
        parser.error(f"--plot needs a file in a folder that exists, not {given.plot}.")
    task, entries = Task(seed=0, **runner.TINY if given.quick else {}), []
    for data in given.data or [None]:
        try:
            matrices = matrices_of(checked_options(parser, given, data).station)
        except DataError as error:
            parser.error(str(error))
        entries += [
            (each, replace(task, station=data and str(data.resolve()))) for each in matrices
        ]
    if len({matrix.name for matrix, _ in entries}) < len(entries):
        parser.error("Two of the stations have the same name. Give each once.")

    named = {"functions": ", ".join(FUNCTIONS), "train": TRAIN, "machine": machine()}
    print(_CONDITIONS.format(task=task, seeds=given.seeds, **named))
    try:
        race(entries, range(1, given.seeds + 1), given.quick, given.plot)
    except (RuntimeError, ClusterError) as error:
        parser.exit(1, f"{error}\n")
    if given.quick:
        print("This was a dry run, on the usual cache. Targets are for the full size.")


if __name__ == "__main__":
    main()
