"""`evoray run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Address, parse_settings
from .terminal import aligned, duration, show


def run(
    model: Annotated[
        str, typer.Argument(help="One of `evoray models`, or a plug-in: file.py:Name.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the run's files.")],
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A station's daily data, or a table.")
    ] = None,
    train: Annotated[
        str | None,
        typer.Option(metavar="PERIOD", help="Such as 2005:2014. Default: ten years before --test."),
    ] = None,
    test: Annotated[str | None, typer.Option(metavar="PERIOD", help="Such as 2015.")] = None,
    preset: Annotated[str | None, typer.Option(help="Named settings, such as paper.")] = None,
    seed: Annotated[int, typer.Option(help="One seed gives one result.")] = 1,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. May be repeated."),
    ] = None,
    islands: Annotated[int | None, typer.Option(help="Populations that trade migrants.")] = None,
    index: Annotated[str | None, typer.Option(help="What to forecast, such as hdd.")] = None,
    target: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column of a table to predict.")
    ] = None,
    workers: Annotated[int, typer.Option(help="Cores of a local Ray cluster; 0: in process.")] = 0,
    address: Address = None,
    checkpoint_seconds: Annotated[float, typer.Option(help="Time between checkpoints.")] = 30.0,
) -> None:
    """Fit one model to one station or table. The same command again resumes."""
    from .. import studies
    from .display import Display

    named = {"islands": islands, "index": index, "target": target}
    settings = parse_settings(assignments or []) | {k: v for k, v in named.items() if v is not None}
    with Display() as display:
        finished = studies.run(
            model,
            data,
            train=train,
            test=test,
            out=out,
            preset=preset,
            seed=seed,
            settings=settings,
            workers=workers,
            address=address,
            checkpoint_seconds=checkpoint_seconds,
            progress=display,
        )
    result = finished.result
    show([_title(result), "", *finished.description])
    if result["train"]:
        show(["", *_errors(result), *_remarks(result)])
    show(["", *_search(result["search"]), f"Files are in {out}."])


def _title(result: dict[str, Any]) -> str:
    from ..studies.tasks import NO_DATA

    station = result["data"]["station"]
    place = "" if station == NO_DATA else f" on {station}"
    label = f": {result['label']}" if result["train"] else ""
    return f"{result['model']}{place}{label}, seed {result['seed']}"


def _splits(result: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    return [(split, result[split]) for split in ("train", "test") if result[split]]


def _errors(result: dict[str, Any]) -> list[str]:
    rows = [[f"RMSE ({result['unit']})", "rows", result["model"], result["baseline"], "ratio"]]
    for split, scores in _splits(result):
        ours, usual = scores["rmse"], scores["baseline_rmse"]
        errors = (f"{error:.2f}" if 1 <= error < 1e6 else f"{error:.3g}" for error in (ours, usual))
        ratio = f"{ours / usual:#.3g}" if usual else "-"
        rows.append([f"{split} {scores['period'] or ''}", f"{scores['rows']:,}", *errors, ratio])
    return aligned(rows)


def _remarks(result: dict[str, Any]) -> list[str]:
    lines = []
    if (test := result["test"]) and test["rmse"] != test["baseline_rmse"]:
        verdict = "beats" if test["rmse"] < test["baseline_rmse"] else "does worse than"
        lines.append(f"In the test this model {verdict} its baseline, {result['baseline']}.")
    if dropped := result.get("dropped_rows"):
        lines.append(f"{dropped:,} rows with empty cells were dropped.")
    for split, scores in _splits(result):
        if scores.get("filled_days") or scores.get("dropped_rows"):
            lines.append(
                f"Gaps in {split}: {scores['filled_days']:,} missing days were filled, which "
                f"touches {scores['filled_rows']:,} rows; {scores['dropped_rows']:,} were dropped."
            )
        if scores["fallbacks"]:
            lines.append(
                f"{scores['fallbacks']:,} outputs in {split} were of no use, and a training mean "
                "stood in."
            )
    if test and test["rows"] < test.get("days", 0):
        lines.append(
            f"{test['days'] - test['rows']:,} of {test['days']:,} test days are not scored: gaps "
            "or the data's end leave their total or their lags unknown."
        )
    return lines


def _search(search: dict[str, Any]) -> list[str]:
    if not search["evaluations"]:
        return []
    limit = "" if search["ended_by"] == "generations" else f", ended by {search['ended_by']}"
    return [
        f"{search['generations']:,} generations and {search['evaluations']:,} evaluations in "
        f"{duration(search['seconds'])}{limit}."
    ]
