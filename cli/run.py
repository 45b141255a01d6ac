"""`evoray run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .options import Address, parse_settings
from .terminal import aligned, duration, show


def run(
    model: Annotated[str, typer.Argument(help="dgp, rain-gp, climatology, or a plug-in.")],
    data: Annotated[Path, typer.Option(metavar="FILE", help="A station's daily CSV file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the run's files.")],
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
    workers: Annotated[int, typer.Option(help="Cores of a local Ray cluster; 0: in process.")] = 0,
    address: Address = None,
    checkpoint_seconds: Annotated[float, typer.Option(help="Time between checkpoints.")] = 30.0,
) -> None:
    """Fit one model to one station. The same command again resumes."""
    from .. import studies
    from .display import Display

    settings = parse_settings(assignments or []) | ({} if islands is None else {"islands": islands})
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
    title = f"{result['model']} on {result['data']['station']}: {result['label']}, seed {seed}"
    show([title, "", *finished.description, "", *_errors(result), *_remarks(result)])
    show(["", *_search(result["search"]), f"Files are in {out}."])


def _splits(result: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    return [(split, result[split]) for split in ("train", "test") if result[split]]


def _errors(result: dict[str, Any]) -> list[str]:
    rows = [[f"RMSE ({result['unit']})", "days", result["model"], "climatology", "ratio"]]
    for split, scores in _splits(result):
        ours, usual = scores["rmse"], scores["climatology_rmse"]
        errors = (f"{error:.2f}" if error < 1e6 else f"{error:.3g}" for error in (ours, usual))
        ratio = f"{ours / usual:#.3g}" if usual else "-"
        rows.append([f"{split} {scores['period']}", f"{scores['rows']:,}", *errors, ratio])
    return aligned(rows)


def _remarks(result: dict[str, Any]) -> list[str]:
    lines = []
    if (test := result["test"]) and test["rmse"] != test["climatology_rmse"]:
        verdict = "beats" if test["rmse"] < test["climatology_rmse"] else "does worse than"
        lines.append(f"On the test days this model {verdict} climatology.")
    for split, scores in _splits(result):
        if scores["filled_days"] or scores["dropped_rows"]:
            lines.append(
                f"Gaps in {split}: {scores['filled_days']:,} missing days were filled, which "
                f"touches {scores['filled_rows']:,} rows; {scores['dropped_rows']:,} were dropped."
            )
        if scores["fallbacks"]:
            lines.append(
                f"On {scores['fallbacks']:,} {split} days the output was not finite, and the "
                "month's training mean stood in."
            )
    if test and test["rows"] < test["days"]:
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
