"""evoray's rank among SRBench's published methods, beside Operon and XGBoost at equal CPU time."""

import argparse
import sys
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path

from ..harness.options import count
from ..harness.timing import machine
from ..peers import ROOT
from .fits import EVORAY, LEAST_SQUARES, MAX_ROWS, TEST_SHARE, Fits, find_tables
from .report import read_published, report

CONTENDERS = (EVORAY, "Operon", "XGBoost")
SHARED = ROOT.parent / "shared" / "data"

_NEEDS = (
    "Give --data FOLDER, with PMLB's regression tables as CSV or TSV, and --published FILE, "
    "SRBench's results as CSV with the columns dataset, algorithm and r2_test."
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.srbench", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, metavar="FOLDER", help="PMLB's tables (default: in ../shared/data)")
    add("--published", type=Path, metavar="FILE", help="SRBench's results (default: likewise)")
    add("--tables", nargs="+", default=["*"], metavar="PATTERN", help="such as '*_fri_*'")
    add("--seeds", type=count, default=3, metavar="N", help="splits of each table")
    add("--only", nargs="+", choices=CONTENDERS, default=CONTENDERS, help="besides least squares")
    add("--processes", type=count, default=1, metavar="N", help="fits at a time")
    add(
        "--out",
        type=Path,
        default=Path("out/srbench.jsonl"),
        metavar="FILE",
        help="gets each fit as it ends; those already in it are kept (default: %(default)s)",
    )
    return parser


def _measure(given: argparse.Namespace, data: Path, results: Path) -> None:
    published, found = read_published(results), find_tables(data)
    ranked = [name for name in found if name in published.index]
    for pattern in given.tables:
        if not any(fnmatch(name, pattern) for name in ranked):
            raise ValueError(f"No table in {data} both matches {pattern} and is in {results}.")
    tables = {name: found[name] for name in ranked if any(fnmatch(name, p) for p in given.tables)}
    seeds, fits = range(1, given.seeds + 1), Fits(given.out)
    names = [*(name for name in CONTENDERS if name in given.only), LEAST_SQUARES]
    wanted = [(name, table, seed) for name in names for table in tables for seed in seeds]
    print(
        f"{len(tables)} tables x {len(seeds)} seeds. {TEST_SHARE:.0%} of rows test, and at most "
        f"{MAX_ROWS:,} train. Operon and XGBoost get evoray's CPU time on each split.\n"
        f"Each contender's median test R² on a table is ranked with the {published.shape[1]} "
        f"published methods alone. R², size and time are medians.\n{machine()}\n",
        flush=True,
    )
    if len(ranked) < len(found):
        print(f"Left out, with no published result: {len(found) - len(ranked)} of the tables.\n")
    if kept := sum(key in fits.known for key in wanted):
        print(f"{kept} fits are taken from {given.out}. Delete it to measure them again.\n")
    for name in names:
        for fit in fits.complete(name, tables, seeds, given.processes):
            if name != LEAST_SQUARES:
                print(f"{name}, {fit.table}, seed {fit.seed}: R² {fit.r2:.3f}", file=sys.stderr)
    print(*report([fits.known[key] for key in wanted], published), sep="\n")


def main(arguments: Sequence[str] | None = None) -> None:
    """Make the fits that the file lacks, and print the tables."""
    parser = _parser()
    given = parser.parse_args(arguments)
    data = given.data or SHARED / "srbench"
    results = given.published or SHARED / "published" / "srbench-2021.csv"
    if missing := [path for path in (data, results) if not path.exists()]:
        if given.data or given.published:
            parser.error(f"There is no {missing[0]}. {_NEEDS}")
        print(f"SRBench was not run, for want of its data. {_NEEDS}")
        return
    try:
        _measure(given, data, results)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    except RuntimeError as error:
        parser.exit(1, f"{error}\nTo measure without the peers, give --only evoray.\n")


if __name__ == "__main__":
    main()
