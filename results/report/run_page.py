"""The page of one run."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..run import NO_DATA
from .html.page import Block, Columns, Download, Note, Page, Section, Table
from .rerun import run_blocks
from .run_answer import run_answer
from .stored_run import Forecasts, StoredRun
from .views.calibration import HOW_TO_READ, coverage_blocks, reliability
from .views.forecasts import forecast_blocks, unit_of
from .views.models import model_blocks
from .views.payoffs import profit_blocks
from .views.search import search_blocks
from .wording import baseline_name, counted, number, percent, skill_of

_MOST_EXPORTED = 50_000


def run_page(folder: Path) -> Page:
    run = StoredRun.read(folder)
    result, rows = run.result, Forecasts.of(run.predictions)
    model, station = result["model"], result["data"]["station"]
    forecast, calibration, payoff = [], [], []
    if rows:
        forecast = [*forecast_blocks(run), *_scores(result), *_export(run)]
    if rows and rows.split == "test":
        calibration = coverage_blocks({model: [rows]}, "contracts" in result)
        if charts := reliability(model, [rows], unit_of(result)):
            calibration += [Columns(charts), HOW_TO_READ]
        payoff = profit_blocks({model: [rows]})
    sections = [
        Section("forecast", "Forecast", forecast),
        Section("model", "Model", model_blocks(run)),
        Section("search", "Search", [*_effort(result["search"]), *search_blocks(run.history)]),
        Section("calibration", "Calibration", calibration),
        Section("payoff", "Payoff", payoff),
        Section("failures", "Failures", list(_failures(result)) or ["Nothing failed."]),
        Section("rerun", "Rerun", run_blocks(result)),
    ]
    title = model if station == NO_DATA else f"{model} on {station}"
    title += f": {result['label']}" if rows else ""
    cautions = [*_rivals(result), *result["data"].get("cautions", [])]
    answer = run_answer(result, run.predictions)
    return Page("Run", title, answer, sections, _facts(result), cautions, run.verdict)


def _facts(result: dict[str, Any]) -> list[tuple[str, str]]:
    split = "test" if result["test"] else "train"
    if not (scores := result[split]):
        return [(number(result.get("fitness")), "best fitness"), (str(result["seed"]), "seed")]
    name, unit = "crps" if "crps" in scores else "rmse", unit_of(result)
    own, usual = scores[name], scores[f"baseline_{name}"]
    facts = [
        (number(own, unit), f"{split} {name.upper()}"),
        (number(usual, unit), f"that of {baseline_name(result['baseline'])}"),
        (percent(skill_of(own, usual), True), "skill" if split == "test" else "fit, untested"),
    ]
    if "coverage" in scores:
        facts.append(
            (percent(scores["coverage"]), f"in its {90 if name == 'crps' else 95}% interval")
        )
    return facts


def _rivals(result: dict[str, Any]) -> Iterator[str]:
    """Yesterday's weather alone beats climatology, so a daily model has a harder baseline."""
    test = result["test"] or {}
    if (skill := skill_of(test.get("rmse"), test.get("ar5_rmse"))) is not None:
        yield (
            f"One day ahead, the fair baseline is a linear AR(5), whose RMSE is "
            f"{number(test['ar5_rmse'])}. Against that, the skill is {percent(skill, True)}."
        )


def _scores(result: dict[str, Any]) -> list[Block]:
    splits = {
        f"{s.title()} {(result[s] or {}).get('period') or ''}": result[s] for s in ("train", "test")
    }
    splits["Test, running free"] = result.get("daily", {}).get("free_running")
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
    if table is None or table.num_rows > _MOST_EXPORTED:
        return [Note("The rows are too many for the page. They are in predictions.parquet.")]
    rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
    return [Download("predictions.csv", table.column_names, rows)]


def _effort(search: dict[str, Any]) -> list[Block]:
    if not search.get("evaluations"):
        return []
    limit = search.get("ended_by", "generations")
    return [
        f"{counted(search['generations'], 'generation')} and {search['evaluations']:,} evaluations "
        f"took {number(search['seconds'])} s{f', ended by {limit}' * (limit != 'generations')}. "
        "Lower fitness is better."
    ]


def _failures(result: dict[str, Any]) -> Iterator[str]:
    if dropped := result.get("dropped_rows"):
        yield f"Rows that were dropped for empty cells: {dropped:,}."
    for split, scores in (("training", result["train"] or {}), ("the test", result["test"] or {})):
        if count := scores.get("fallbacks"):
            yield f"Outputs of no use in {split}, where a training mean stood in: {count:,}."
        if count := scores.get("filled_days"):
            yield f"Missing days that were filled in {split}: {count:,}."
        wanted = scores.get("days") or scores.get("forecasts") or 0
        if wanted > scores.get("rows", wanted):
            yield f"Of {wanted:,} forecasts in {split}, the data can score {scores['rows']:,}."
    for contract in result.get("contracts", []):
        if contract.get("left_out"):
            yield f"{contract['period']} is left out. {contract['left_out']}"
