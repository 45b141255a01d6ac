"""`evoray run` and `evoray predict`."""

import csv
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import studies
from ..options import Address, Assignments, Index, Preset, SettingsPath, Target, parse_settings
from ..output.display import Display
from ..output.terminal import aligned, duration, formatted, show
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
    preset: Preset = None,
    seed: Annotated[int, typer.Option(help="One seed gives one result.")] = 1,
    assignments: Assignments = None,
    settings_file: SettingsPath = None,
    warm_start: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Start from this run's last population.")
    ] = None,
    islands: Annotated[int | None, typer.Option(help="Populations that trade migrants.")] = None,
    index: Index = None,
    target: Target = None,
    workers: Annotated[int, typer.Option(help="Cores of a local Ray cluster; 0: in process.")] = 0,
    address: Address = None,
    checkpoint_seconds: Annotated[float, typer.Option(help="Time between checkpoints.")] = 30.0,
) -> None:
    """Fit one model to one station or table. The same command again resumes."""
    settings = parse_settings(assignments, islands=islands, index=index, target=target)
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
            warm_start=warm_start,
            workers=workers,
            address=address,
            checkpoint_seconds=checkpoint_seconds,
            progress=display,
        )
    show([*_summary(finished), f"Files are in {out}."])


@reads_station
def predict(
    run: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its model.json.")],
    data: Annotated[Any, data_option("A station's daily data, or a table.")],
    period: Annotated[
        str | None,
        typer.Option(help="Such as 2016. Default: the days that the model has not seen."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="FILE.py:NAME", help="The plug-in, if it is not installed."),
    ] = None,
    functions: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE.py", help="A file with the model's own functions."),
    ] = None,
) -> None:
    """Forecast with a stored model, as CSV on standard output."""
    with Display() as display:
        table = studies.predict(
            run, data, period=period, model=model, functions=functions, progress=display
        )
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(table.column_names)
    for row in table.to_pylist():
        writer.writerow(
            float(f"{cell:.10g}") if isinstance(cell, float) else cell for cell in row.values()
        )


def _summary(finished: Any) -> Iterator[str]:
    from ...results.report import run_answer as text
    from ...results.run import NO_DATA, run_label

    result = finished.result
    model, station, test = run_label(result), result["data"]["station"], result["test"]
    place = "" if station == NO_DATA else f" on {station}"
    target = f": {result['label']}" if result["train"] else ""
    yield from (f"{model}{place}{target}, seed {result['seed']}", "", *finished.description)
    if result["train"]:
        if "classes" not in result:
            yield from ("", *_errors(model, result))
        if "metric" in result:
            yield from ("", *_own_metric(model, result))
        if test and ("metric" in result or test["rmse"] != test["baseline_rmse"]):
            yield text.run_answer(result, finished.predictions)
        yield from text.ar5_comparison(result)
        yield from text.linear_comparison(result)
        if calibration := text.run_calibration(result, finished.predictions):
            yield calibration.sentence("Its")
        yield from text.data_problems(result)
        if "accuracy" in result["train"]:
            yield from ("", *_accuracies(model, result))
    if "daily" in result:
        yield from _daily(result["daily"])
    no_single_fitness = not (result["train"] or test) and result.get("fitness", 0) is None
    if "front_size" in result or result.get("feasible") is False or no_single_fitness:
        yield from ("", text.search_outcome(result))
    yield ""
    if result["search"]["evaluations"]:
        yield text.search_effort(result["search"], duration(result["search"]["seconds"]))


def _splits(result: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    return [(split, result[split]) for split in ("train", "test") if result[split]]


def _errors(model: str, result: dict[str, Any]) -> list[str]:
    rows = [[f"RMSE ({result['unit']})", "rows", model, result["baseline"], "ratio"]]
    if "ar5_rmse" in result["train"]:
        rows[0] += ["AR(5)", "ratio"]
    if "linear" in result:
        rows[0] += [result["linear"], "ratio"]
    for split, scores in _splits(result):
        rmse = scores["rmse"]
        rows.append([f"{split} {scores['period'] or ''}", f"{scores['rows']:,}", _error(rmse)])
        for other in (
            scores[key] for key in ("baseline_rmse", "ar5_rmse", "linear_rmse") if key in scores
        ):
            rows[-1] += [_error(other), f"{rmse / other:#.3g}" if other else "-"]
    return aligned(rows)


def _own_metric(model: str, result: dict[str, Any]) -> list[str]:
    names = {"": model, "baseline_": "best constant"}
    names |= {"linear_": result["linear"]} if "linear_score" in result["train"] else {}
    rows = [[result["metric"]["label"], *names.values()]]
    for split, scores in _splits(result):
        rows.append([split, *(formatted(scores.get(f"{k}score"), ".4g") for k in names)])
    for split, scores in _splits(result):
        if "coverage" in scores:
            shares = (f"{scores[f'{k}coverage']:.1%}" for k in names)
            rows.append([f"{split} rows in the 95% interval", *shares])
    return aligned(rows)


def _accuracies(model: str, result: dict[str, Any]) -> list[str]:
    things, linear = ("Rows", [result["linear"]]) if "classes" in result else ("Days", [])
    rows = [[f"{things} in the right class", model, "commonest training class", *linear]]
    for split, scores in _splits(result):
        keys = "accuracy", "baseline_accuracy", "linear_accuracy"
        rows.append([split, *(f"{scores[key]:.1%}" for key in keys if key in scores)])
    return aligned(rows)


def _error(error: float) -> str:
    return f"{error:.2f}" if 1 <= error < 1e6 else f"{error:.3g}"


def _daily(daily: dict[str, Any]) -> list[str]:
    """The free-running forecast, the indices' errors and the residuals of a daily model."""
    lines = []
    if free := daily.get("free_running"):
        rmse, baseline = _error(free["rmse"]), _error(free["baseline_rmse"])
        lines += ["", f"The free-running test RMSE is {rmse}; climatology's is {baseline}."]
    if daily.get("indices"):
        lines += ["", *_index_errors(daily["indices"], daily["degree_days"])]
    stats = daily["residuals"]
    names = ("mean", "deviation", "skewness", "kurtosis")
    moments = ", ".join(f"{name} {formatted(stats[name], 'z.2f')}" for name in names)
    normality, independence = (formatted(stats[name], ".2g") for name in ("ks_p", "ljung_box_p"))
    return [
        *lines,
        "",
        f"Standardised training residuals: {moments}",
        f"Normality (Kolmogorov-Smirnov) p = {normality}; independence "
        f"(Ljung-Box, {stats['ljung_box_lags']} lags) p = {independence}",
    ]


def _index_errors(indices: list[dict[str, Any]], terms: dict[str, Any]) -> list[str]:
    lengths = dict.fromkeys(each["months"] for each in indices)
    rows: dict[tuple[str, str], list[str]] = {}
    for each in indices:
        for scheme, error in each["error_percent"].items():
            names = each["index"].upper(), scheme.replace("_", " ")
            rows.setdefault(names, [*names]).append(formatted(error, ".1f"))
    header = ["Error (%)", "over the first months:", *map(str, lengths)]
    note = f"The base is {terms['base']:g} °{terms['unit']}."
    if any("-" in row for row in rows.values()):
        note += " A dash means that the index was 0, or that a day is missing."
    return [*aligned([header, *rows.values()], 2), note]
