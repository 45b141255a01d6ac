"""`evoray run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..options import Address, SettingsPath, parse_settings
from ..output.terminal import aligned, duration, show
from ..station_options import data_option, reads_station


@reads_station
def run(
    model: Annotated[
        str, typer.Argument(help="One of `evoray models`, or a plug-in: file.py:Name.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the run's files.")],
    data: Annotated[Any, data_option("A station's daily data, or a table.")] = None,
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
    settings_file: SettingsPath = None,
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
    from ... import studies
    from ..output.display import Display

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
            settings_file=settings_file,
            workers=workers,
            address=address,
            checkpoint_seconds=checkpoint_seconds,
            progress=display,
        )
    result = finished.result
    show([_title(result), "", *finished.description])
    if result["train"]:
        show(["", *_errors(result), *_answer(finished), *_remarks(result)])
    if "accuracy" in (result["train"] or {}):
        show(["", *_accuracies(result)])
    if "daily" in result:
        show(_daily(result["daily"]))
    show(["", *_search(result["search"]), f"Files are in {out}."])


def _title(result: dict[str, Any]) -> str:
    from ...results.run import NO_DATA

    station = result["data"]["station"]
    place = "" if station == NO_DATA else f" on {station}"
    label = f": {result['label']}" if result["train"] else ""
    return f"{result['model']}{place}{label}, seed {result['seed']}"


def _splits(result: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    return [(split, result[split]) for split in ("train", "test") if result[split]]


def _errors(result: dict[str, Any]) -> list[str]:
    rows = [[f"RMSE ({result['unit']})", "rows", result["model"], result["baseline"], "ratio"]]
    if "ar5_rmse" in result["train"]:
        rows[0] += ["AR(5)", "ratio"]
    for split, scores in _splits(result):
        ours = scores["rmse"]
        rows.append([f"{split} {scores['period'] or ''}", f"{scores['rows']:,}", _error(ours)])
        for usual in (scores[key] for key in ("baseline_rmse", "ar5_rmse") if key in scores):
            rows[-1] += [_error(usual), f"{ours / usual:#.3g}" if usual else "-"]
    return aligned(rows)


def _accuracies(result: dict[str, Any]) -> list[str]:
    rows = [["Days in the right class", result["model"], "commonest training class"]]
    for split, scores in _splits(result):
        rows.append([split, f"{scores['accuracy']:.1%}", f"{scores['baseline_accuracy']:.1%}"])
    return aligned(rows)


def _error(error: float) -> str:
    return f"{error:.2f}" if 1 <= error < 1e6 else f"{error:.3g}"


def _answer(finished: Any) -> list[str]:
    from ...results.report.run_answer import run_answer

    test = finished.result["test"]
    differs = test and test["rmse"] != test["baseline_rmse"]
    return [run_answer(finished.result, finished.predictions)] if differs else []


def _remarks(result: dict[str, Any]) -> list[str]:
    lines, test = [], result["test"]
    if test and test.get("ar5_rmse"):
        excess = test["rmse"] / test["ar5_rmse"] - 1
        side = "below" if excess < 0 else "above"
        lines.append(f"Its error is {abs(excess):.1%} {side} that of a linear AR(5) one day ahead.")
    if test and "coverage" in test:
        lines.append(f"Its 95% interval holds {test['coverage']:.0%} of the test's outcomes.")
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
    for wanted in ("days", "forecasts"):
        if test and test["rows"] < test.get(wanted, 0):
            lines.append(
                f"{test[wanted] - test['rows']:,} of {test[wanted]:,} test {wanted} are not "
                "scored: gaps or the data's end leave their total or their lags unknown."
            )
    return lines


def _daily(daily: dict[str, Any]) -> list[str]:
    """The free-running forecast, the indices' errors and the residuals of a daily model."""
    lines = []
    if free := daily.get("free_running"):
        ours, usual = _error(free["rmse"]), _error(free["baseline_rmse"])
        lines += ["", f"Running free through the test, RMSE is {ours}; climatology's is {usual}."]
    if daily.get("indices"):
        lines += ["", *_index_errors(daily["indices"], daily["degree_days"])]
    noise = daily["residuals"]
    moments = ("mean", "deviation", "skewness", "kurtosis")
    return [
        *lines,
        "",
        "Standardised training residuals: "
        + ", ".join(f"{name} {_known(noise[name], 'z.2f')}" for name in moments),
        f"Normality (Kolmogorov-Smirnov) p = {_known(noise['ks_p'], '.2g')}; independence "
        f"(Ljung-Box, {noise['ljung_box_lags']} lags) p = {_known(noise['ljung_box_p'], '.2g')}",
    ]


def _index_errors(indices: list[dict[str, Any]], terms: dict[str, Any]) -> list[str]:
    lengths = dict.fromkeys(each["months"] for each in indices)
    rows: dict[tuple[str, str], list[str]] = {}
    for each in indices:
        for scheme, error in each["error_percent"].items():
            names = each["index"].upper(), scheme.replace("_", " ")
            rows.setdefault(names, [*names]).append(_known(error, ".1f"))
    lines = aligned(
        [["Error (%)", "over the first months:", *map(str, lengths)], *rows.values()], 2
    )
    dash = " A dash: the index was 0, or a day is missing." * any("-" in r for r in rows.values())
    return [*lines, f"The base is {terms['base']:g} °{terms['unit']}.{dash}"]


def _known(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _search(search: dict[str, Any]) -> list[str]:
    if not search["evaluations"]:
        return []
    limit = "" if search["ended_by"] == "generations" else f", ended by {search['ended_by']}"
    return [
        f"{search['generations']:,} generations and {search['evaluations']:,} evaluations in "
        f"{duration(search['seconds'])}{limit}."
    ]
