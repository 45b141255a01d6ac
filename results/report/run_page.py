"""The page of one run."""

from pathlib import Path
from typing import Any

from ..forecasts import Forecasts, interval_level
from ..run import NO_DATA, run_label
from ..uncertainty.calibration import NOT_SHOWN
from .html.page import Block, Download, Note, Page, Section, Table
from .rerun import run_blocks
from .run_answer import (
    ar5_comparison,
    data_problems,
    infeasibility,
    linear_comparison,
    own_measure,
    run_answer,
    run_calibration,
    search_effort,
)
from .stored_run import StoredRun
from .views.calibration import calibration_blocks
from .views.forecasts import forecast_blocks, unit_of
from .views.front import front_blocks
from .views.models import model_blocks
from .views.payoffs import profit_blocks
from .views.search import search_blocks
from .wording import baseline_name, number, percent, skill_of

_MAX_EXPORTED = 50_000


def run_page(folder: Path) -> Page:
    run = StoredRun.read(folder)
    result, rows = run.result, Forecasts.of(run.predictions)
    model, station = run_label(result), result["data"]["station"]
    forecast, calibration, payoff = [], [], []
    if rows:
        forecast = [*forecast_blocks(run), *_own_scores(result), *_scores(result), *_export(run)]
    elif "classes" in result:
        forecast = [*_own_scores(result), _accuracies(result), *_export(run)]
    if rows and rows.split == "test":
        calibration = calibration_blocks({model: [rows]}, "contracts" in result, unit_of(result))
        payoff = profit_blocks({model: [rows]})
    search = search_blocks(run.history)
    if result["search"].get("evaluations"):
        effort = search_effort(result["search"], number(result["search"]["seconds"], "s"))
        better = "Higher" if result.get("objectives", ["min"]) != ["min"] else "Lower"
        measure = "hypervolume" if "front_size" in result else "fitness"
        search.insert(0, f"{effort} {better} {measure} is better.")
    front, model_view = front_blocks(result, run.front), model_blocks(run)
    if front and not rows:
        model_view.insert(0, "This is the individual with the best first objective.")
    sections = [
        Section("forecast", "Forecast", forecast),
        Section("front", "Front", front),
        Section("model", "Model", model_view),
        Section("search", "Search", search),
        Section("calibration", "Calibration", calibration),
        Section("payoff", "Payoff", payoff),
        Section("failures", "Failures", list(data_problems(result)) or ["Nothing failed."]),
        Section("rerun", "Rerun", run_blocks(result)),
    ]
    title = model if station == NO_DATA else f"{model} on {station}"
    title += f": {result['label']}" if rows else ""
    warnings = [*ar5_comparison(result), *result["data"].get("cautions", [])]
    warnings += infeasibility(result) if rows else []
    if (found := run_calibration(result, run.predictions)) and found.verdict != NOT_SHOWN:
        warnings.insert(0, found.sentence("Its"))
    elif found:
        calibration.insert(0, found.sentence("Its"))
    answer = " ".join([run_answer(result, run.predictions), *linear_comparison(result)])
    return Page("Run", title, answer, sections, _facts(result), warnings, run.verdict)


def _facts(result: dict[str, Any]) -> list[tuple[str, str]]:
    split = "test" if result["test"] else "train"
    if not (scores := result[split]):
        return [*_search_facts(result), (str(result["seed"]), "seed")]
    if (measure := own_measure(result)) and scores.get("score") is not None:
        baseline = number(scores.get("baseline_score")), "that of the best constant"
        return [(number(scores["score"]), measure.label), baseline]
    name, unit = "crps" if "crps" in scores else "rmse", unit_of(result)
    error, baseline = scores[name], scores[f"baseline_{name}"]
    facts = [
        (number(error, unit), f"{split} {name.upper()}"),
        (number(baseline, unit), f"that of {baseline_name(result['baseline'])}"),
        (percent(skill_of(error, baseline), True), "skill" if split == "test" else "fit, untested"),
    ]
    if "coverage" in scores:
        level = interval_level("contracts" in result)
        facts.append((percent(scores["coverage"]), f"in its {level:.0%} interval"))
    return facts


def _search_facts(result: dict[str, Any]) -> list[tuple[str, str]]:
    if result.get("feasible") is False:
        return [(number(result["violation"]), "least violation")]
    if "front_size" in result:
        size = f"{result['front_size']:,}", "on the front"
        return [size, (number(result["hypervolume"]), "hypervolume")]
    return [(number(result.get("fitness")), "best fitness")]


def _own_scores(result: dict[str, Any]) -> list[Block]:
    if not (metric := result.get("metric")):
        return []
    label, splits = metric["label"], [split for split in ("train", "test") if result[split]]
    names = {"": label[0].upper() + label[1:], "baseline_": "Best constant"}
    names |= {"linear_": result["linear"].capitalize()} if "linear_score" in result["train"] else {}
    rows = [[s.title(), *(number(result[s].get(f"{k}score")) for k in names)] for s in splits]
    rows += [
        [f"{s.title()}, in the 95% interval", *(percent(result[s][f"{k}coverage"]) for k in names)]
        for s in splits
        if "coverage" in result[s]
    ]
    return [Table(["Rows", *names.values()], rows)]


def _accuracies(result: dict[str, Any]) -> Table:
    keys = "accuracy", "baseline_accuracy", "linear_accuracy"
    splits = (split for split in ("train", "test") if result[split])
    rows = [[split.title(), *(percent(result[split][k]) for k in keys)] for split in splits]
    return Table(["Rows", "In the right class", "Commonest class", "Logistic regression"], rows)


def _scores(result: dict[str, Any]) -> list[Block]:
    splits = {
        f"{s.title()} {(result[s] or {}).get('period') or ''}": result[s] for s in ("train", "test")
    }
    splits["Test, free-running"] = result.get("daily", {}).get("free_running")
    rows = [
        [
            *(name, f"{each['rows']:,}", number(each["rmse"]), number(each["baseline_rmse"])),
            percent(skill_of(each["rmse"], each["baseline_rmse"]), True),
            *(number(each["mae"]), number(each["baseline_mae"])),
        ]
        for name, each in splits.items()
        if each and "rmse" in each
    ]
    return [
        Table(["Period", "Rows", "RMSE", "Baseline", "Skill", "MAE", "Baseline"], rows),
        Note("Skill is 1 − RMSE ÷ the baseline's RMSE, on the same rows."),
    ]


def _export(run: StoredRun) -> list[Block]:
    table = run.predictions
    if table is None or table.num_rows > _MAX_EXPORTED:
        return [Note("The rows are too many for the page. They are in predictions.parquet.")]
    rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
    return [Download("predictions.csv", table.column_names, rows)]
