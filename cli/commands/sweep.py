"""`evoray sweep` and `evoray demo`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...runtime.errors import InputError
from ...runtime.wording import counted
from ..options import Address, DryRun, Workers
from ..output.price_text import backtest_lines
from ..output.terminal import aligned, duration, show
from ..station_options import data_option, reads_station
from .report import report

_MAX_LINES = 200


def sweep(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The sweep's folder.")] = None,
    preset: Annotated[
        str | None, typer.Option(help="Named settings, in place of the study's.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Seeds 1 to N, in place of the study's.")
    ] = None,
    workers: Workers = None,
    address: Address = None,
    dry_run: DryRun = False,
) -> None:
    """Do every run of a study. The same command again does only what is missing."""
    from ... import studies
    from ..output.display import Display

    options: Any = {"preset": preset, "seeds": seeds, "workers": workers, "address": address}
    if dry_run:
        with Display() as display:
            plan = studies.estimate_sweep(study, out, progress=display, **options)
        left = plan.runs - plan.done - plan.doomed
        runs = counted(plan.runs, "run")
        show([f"{runs}: {plan.done:,} done, {plan.doomed:,} will fail, {left:,} to do."])
        show_time(plan)
        return
    if out is None:
        raise InputError("Name a folder for the results with --out DIR, or add --dry-run.")
    with Display() as display:
        results = studies.sweep(study, out, progress=display, **options)
    show_results(results, out)


@reads_station
def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("out/demo"),
    data: Annotated[Any, data_option("A real station. Default: synthetic ones.")] = None,
    workers: Workers = None,
) -> None:
    """Run a small sweep on a local Ray cluster, and write its report."""
    from ... import studies
    from ..output.display import Display

    with Display() as display:
        folder, results = studies.demo(out, data, workers=workers, progress=display)
    if data is None:
        show(["Synthetic stations, not real weather. Only the last has a signal to find.", ""])
    try:
        show_results(results, folder)
    finally:  # failed runs belong in the report too
        show([""])
        report(folder)


def show_time(estimate: Any) -> None:
    """Print how long a dry run expects the work to take, if there is any."""
    if estimate.cores:
        cores = counted(estimate.cores, "core")
        show([f"Estimated time: roughly {duration(estimate.seconds)} on {cores}."])


def show_results(results: Any, folder: Path) -> None:
    """Print a sweep's summary, and exit with 1 if any of its runs failed."""
    if "test_crps" in results.column_names:
        _show_backtest(folder)
    else:
        _show_errors(results)
    failed = results.num_rows - results["status"].to_pylist().count("ok")
    runs = "1 run is" if results.num_rows == 1 else f"{results.num_rows:,} runs are"
    show(["", f"{runs} in {folder / 'results.parquet'}."])
    if failed:
        show([f"{failed:,} of them failed: the column `error` says why."])
        raise typer.Exit(1)


def _show_backtest(folder: Path) -> None:
    import pyarrow.parquet as pq

    from ...results.contracts_table import CONTRACTS_FILE

    lines = backtest_lines(pq.read_table(folder / CONTRACTS_FILE))
    show([*lines, "", f"Each contract's price and scores are in {folder / CONTRACTS_FILE}."])


def _show_errors(results: Any) -> None:
    from ...results.summary import mean_ratios, summarise

    lines = summarise(results)
    rows = [["station", "model", "runs", "failed", "test RMSE", "baseline", "ratio"]]
    for line in lines[:_MAX_LINES]:
        errors = [
            f"{x:.4g} {line.unit}" if x is not None else "-"
            for x in (line.rmse, line.baseline_rmse)
        ]
        ratio = f"{line.ratio:#.3g}" if line.ratio else "-"
        rows.append([line.station, line.label, str(line.ok), str(line.failed), *errors, ratio])
    tested = any(line.rmse is not None for line in lines)
    if not tested or any(line.rmse is None and line.fitness is not None for line in lines):
        fitnesses = ("-" if line.fitness is None else f"{line.fitness:.6g}" for line in lines)
        rows = [
            [*(row if tested else row[:4]), last]
            for row, last in zip(rows, ["mean fitness", *fitnesses], strict=False)
        ]
    show(aligned(rows, left=2))
    if len(lines) > _MAX_LINES:
        show([f"and {len(lines) - _MAX_LINES:,} more lines"])
    if len({line.station for line in lines}) > 1 and (means := mean_ratios(lines)):
        rows = [[variant, str(count), f"{ratio:#.3g}"] for variant, (count, ratio) in means.items()]
        show(["", *aligned([["model", "stations", "mean ratio to baseline"], *rows])])
