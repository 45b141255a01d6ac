"""The sentences about a run, for its page and for `evoray run`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...runtime.wording import counted
from ...storage.tables.encoding import cell_notes
from ..comparison.measures import MEASURES, Measure, against_linear
from ..contracts_table import contract_notes
from ..forecasts import Forecasts, interval_level
from ..front import point_text
from ..run import run_label
from ..uncertainty.calibration import Calibration
from ..uncertainty.resampling import Resampling
from ..uncertainty.skill import Skill, log_ratios
from ..uncertainty.years import years_of
from .wording import baseline_name, claim, number, percent, skill_of

_TABLE_BLOCKS, _MIN_ROWS = 10, 20


def run_answer(result: dict[str, Any], predictions: pa.Table | None) -> str:
    """Whether the model beats its baseline, as far as the test can show it."""
    model, test = run_label(result), result["test"]
    if not (result["train"] or test):
        return f"{model} predicts nothing. {search_outcome(result)}"
    if (measure := own_measure(result)) and (test or result["train"]).get("score") is not None:
        return _own_metric_answer(result, measure)
    baseline = baseline_name(result["baseline"])
    if not test:
        error, baseline_error = (
            number(result["train"][name]) for name in ("rmse", "baseline_rmse")
        )
        return (
            f"{model} has no test, so nothing shows that it beats {baseline}: on the training data "
            f"its RMSE is {error}, against {baseline_error}."
        )
    where = f"in {test['period']}" if test["period"] else f"on {counted(test['rows'], 'test row')}"
    measure = "crps" if "crps" in test else "rmse"
    error, baseline_error = test[measure], test[f"baseline_{measure}"]
    estimate = skill_of(error, baseline_error)
    if estimate is None or error == baseline_error:
        errors = (
            f"its {MEASURES[measure].label} is {number(error)}, against {number(baseline_error)}"
        )
        return f"{model} does not beat {baseline} {where}: {errors}."
    rows, skill = Forecasts.of(predictions), Skill(estimate, None, None, None, {})
    if rows and (found := _skill_of(rows, measure)):
        skill = replace(found, skill=estimate)
    return f"{claim(model, baseline, where, skill, MEASURES[measure].label)} {skill.caveat}".strip()


def search_outcome(result: dict[str, Any]) -> str:
    """What a search reached: its best fitness, its front, or nothing feasible."""
    if result.get("feasible") is False:
        return next(infeasibility(result))
    if not (count := result.get("front_size")):
        if result.get("fitness") is None:
            return "No individual had a finite fitness."
        return f"Its best fitness is {number(result['fitness'])}."
    front = f"Its front has {counted(count, 'individual')}"
    if not (point := result["reference_point"]):
        return f"{front}."
    volume = number(result["hypervolume"])
    return f"{front}, and a hypervolume of {volume} up to the point {point_text(point)}."


def infeasibility(result: dict[str, Any]) -> Iterator[str]:
    """A warning if the search never met its constraints."""
    if result.get("feasible") is False:
        yield (
            "No feasible individual was found. The one shown violates the constraints least, by "
            f"{number(result['violation'])}."
        )


def own_measure(result: dict[str, Any]) -> Measure | None:
    """A table problem's own metric, on the test if there is one."""
    if not (metric := result.get("metric")):
        return None
    measure = MEASURES["score" if result["test"] else "train_score"]
    label = measure.label.replace("score", metric["label"])
    return replace(measure, label=label, higher_is_better=metric["higher_is_better"])


def _own_metric_answer(result: dict[str, Any], measure: Measure) -> str:
    model, scores = run_label(result), result["test"] or result["train"]
    score, baseline = scores["score"], scores.get("baseline_score")
    figures = f"its {measure.label} is {number(score)}"
    if baseline is None:
        return f"{model} has no baseline under its own metric: {figures}."
    figures += f", against {number(baseline)}"
    if not result["test"]:
        return f"{model} has no test, so nothing shows that it beats the best constant: {figures}."
    better = score > baseline if measure.higher_is_better else score < baseline
    verb = "scores better than" if better else "does not beat"
    return f"{model} {verb} the best constant on {counted(scores['rows'], 'test row')}: {figures}."


def run_calibration(result: dict[str, Any], predictions: pa.Table | None) -> Calibration | None:
    """How well the test's prediction intervals hold its outcomes, if it has any."""
    rows = Forecasts.of(predictions) if "coverage" in (result["test"] or {}) else None
    if not (rows and "date" in rows):
        return None
    return Calibration.of(interval_level("contracts" in result), {"": [rows.interval_outcomes()]})


def ar5_comparison(result: dict[str, Any]) -> Iterator[str]:
    """One day ahead, even persistence beats climatology, so daily models need a harder baseline."""
    test = result["test"] or {}
    if (skill := skill_of(test.get("rmse"), test.get("ar5_rmse"))) is not None:
        yield (
            f"One day ahead, the fair baseline is a linear AR(5), whose RMSE is "
            f"{number(test['ar5_rmse'])}. Against that, the skill is {percent(skill, True)}."
        )


def linear_comparison(result: dict[str, Any]) -> Iterator[str]:
    """On a table a constant is easily beaten, so the model is set beside a linear one too."""
    test, metric = result["test"] or {}, result.get("metric")
    key, label = ("score", metric["label"]) if metric else ("rmse", "RMSE")
    own, linear = test.get(key), test.get(f"linear_{key}")
    if "linear" in result and own is not None and linear is not None:
        side = against_linear(own, linear, test.get(f"baseline_{key}"))
        verb = {1: "scores better than", 0: "does no better than", -1: "does worse than"}[side]
        yield (
            f"The model {verb} {result['linear']} on the same inputs: its test {label} is "
            f"{number(own)}, against {number(linear)}."
        )


def search_effort(search: dict[str, Any], time_taken: str) -> str:
    """How much work a search did, and what ended it if that was not its last generation."""
    limit = search.get("ended_by", "generations")
    ending = (
        "" if limit == "generations" else f", ended by {limit.replace('callback', 'the callback')}"
    )
    work = counted(search["generations"], "generation")
    return f"{work} and {search['evaluations']:,} evaluations in {time_taken}{ending}."


def data_problems(result: dict[str, Any]) -> Iterator[str]:
    """The rows that were dropped, filled, replaced or left unscored."""
    if dropped := result.get("dropped_rows"):
        yield f"Dropped for empty cells: {counted(dropped, 'row')}."
    for split in ("train", "test"):
        scores = result[split] or {}
        if scores.get("filled_days") or scores.get("dropped_rows"):
            yield (
                f"Gaps in {split}: {scores['filled_days']:,} missing days were filled, which "
                f"affects {scores['filled_rows']:,} rows; {scores['dropped_rows']:,} were dropped."
            )
        yield from cell_notes(scores, f" in {split}")
        if count := scores.get("fallbacks"):
            yield f"Unusable outputs in {split} that a training mean replaced: {count:,}."
        for things in ("days", "forecasts"):
            if (unscored := scores.get(things, 0) - scores.get("rows", 0)) > 0:
                yield (
                    f"{unscored:,} of {scores[things]:,} {split} {things} are not scored: gaps or "
                    "the data's end leave their total or their lags unknown."
                )
    for contract in result.get("contracts", []):
        if contract.get("left_out"):
            yield f"{contract['period']} is left out. {contract['left_out']}"
    yield from contract_notes(result.get("contracts", []))


def _skill_of(rows: Forecasts, measure: str) -> Skill | None:
    """Days depend on each other, so whole years are resampled, or blocks of a table's rows."""
    count, pooling = rows.table.num_rows, MEASURES[measure].pooling
    errors = [rows["crps"], rows["burn_crps"]] if measure == "crps" else rows.errors()
    if "date" in rows:
        year_of = years_of(rows.months, errors[1])
        blocks, unit = np.array([year_of[month] for month in rows.months.tolist()]), "year"
    elif count >= _MIN_ROWS:
        blocks, unit = np.arange(count) * _TABLE_BLOCKS // count, "row block"
    else:
        return None
    resampling = Resampling(int(blocks.max()) + 1, pooling, unit)
    own, baseline = (resampling.pooled(blocks, each, np.ones(count)) for each in errors)
    logs = log_ratios(np.maximum(own, 1e-150), baseline)  # an exact fit needs a logarithm too
    return Skill.of([""], logs[:, None], resampling) if np.isfinite(logs[0]) else None
