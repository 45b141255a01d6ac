"""`evoray sweep` and `evoray demo`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import studies
from ...runtime.errors import InputError
from ...runtime.wording import counted
from ..options import Address, DryRun, Workers
from ..output.display import Display
from ..output.price_text import backtest_lines
from ..output.terminal import aligned, duration, formatted, show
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
    redo_stale: Annotated[
        bool, typer.Option("--redo-stale", help="Redo the runs whose data has changed.")
    ] = False,
) -> None:
    """Do every run of a study. The same command again does only what is missing."""
    options: Any = {"preset": preset, "seeds": seeds, "workers": workers, "address": address}
    options["redo_stale"] = redo_stale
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
        work = f", for about {estimate.evaluations:,} evaluations" if estimate.evaluations else ""
        show([f"Estimated time: roughly {duration(estimate.seconds)} on {cores}{work}."])


def show_results(results: Any, folder: Path) -> None:
    """Print a sweep's summary, and exit with 1 if any of its runs failed."""
    import pyarrow.parquet as pq

    from ...results.contracts_table import CONTRACTS_FILE

    if "test_crps" in results.column_names:
        from ...results.report.sweep_answer import sweep_findings

        path = folder / CONTRACTS_FILE
        show(backtest_lines(pq.read_table(path)))
        show(["", *sweep_findings(folder)])
        show(["", f"Each contract's price and scores are in {path}."])
    else:
        _show_errors(results, folder)
    failed = results.num_rows - results["status"].to_pylist().count("ok")
    runs = "1 run is" if results.num_rows == 1 else f"{results.num_rows:,} runs are"
    show(["", f"{runs} in {folder / 'results.parquet'}."])
    if failed:
        show([f"{failed:,} of them failed: the column `error` says why."])
        raise typer.Exit(1)


def _show_errors(results: Any, folder: Path) -> None:
    from ...results.summary import mean_ratios, summarise

    summary = summarise(results, folder)
    tested = any(row.rmse is not None for row in summary)
    columns: dict[str, Callable[[Any], str]] = {
        "station": lambda row: row.station,
        "model": lambda row: row.label,
        "runs": lambda row: str(row.ok),
        "failed": lambda row: str(row.failed),
    }
    if any(row.infeasible for row in summary):
        columns["infeasible"] = lambda row: str(row.infeasible)
    if any(row.score is not None for row in summary):
        columns["own metric"] = lambda row: row.score_label or "-"
        columns["score"] = lambda row: formatted(row.score, ".4g")
        columns["best constant"] = lambda row: formatted(row.baseline_score, ".4g")
    if any(row.linear_score is not None for row in summary):
        columns["linear score"] = lambda row: formatted(row.linear_score, ".4g")
    if tested:
        columns["test RMSE"] = lambda row: formatted(row.rmse, ".4g", f" {row.unit}")
        columns["baseline"] = lambda row: formatted(row.baseline_rmse, ".4g", f" {row.unit}")
        columns["ratio"] = lambda row: formatted(row.ratio, "#.3g")
    if any(row.linear_rmse is not None for row in summary):
        columns["linear RMSE"] = lambda row: formatted(row.linear_rmse, ".4g")
    fronts = any(row.hypervolume is not None for row in summary)
    if not (tested or fronts) or any(r.rmse is None and r.fitness is not None for r in summary):
        columns["mean fitness"] = lambda row: formatted(row.fitness, ".6g")
    if fronts:
        columns["mean hypervolume"] = lambda row: formatted(row.hypervolume, ".6g")
    rows = [
        list(columns),
        *([cell(row) for cell in columns.values()] for row in summary[:_MAX_LINES]),
    ]
    show(aligned(rows, left=2))
    if len(summary) > _MAX_LINES:
        show([f"and {len(summary) - _MAX_LINES:,} more lines"])
    if "infeasible" in columns:
        show(["An infeasible run found no feasible individual, and is left out of a mean fitness."])
    if len({row.station for row in summary}) > 1 and (means := mean_ratios(summary)):
        rows = [[label, str(count), f"{ratio:#.3g}"] for label, (count, ratio) in means.items()]
        show(["", *aligned([["model", "stations", "mean ratio to baseline"], *rows])])
