"""The sentences about a run, for its page and for `evoray run`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ...runtime.wording import counted
from ..comparison.measures import MEASURES
from ..comparison.skill import Skill, bootstrap_interval
from ..run import run_label
from .stored_run import Forecasts
from .wording import baseline_name, claim, number, percent, skill_of

_MIN_YEARS = 5
_TABLE_BLOCKS, _MIN_ROWS = 10, 50


def run_answer(result: dict[str, Any], predictions: pa.Table | None) -> str:
    """Whether the model beats its baseline, as far as the test can show it."""
    model, test = run_label(result), result["test"]
    if not (result["train"] or test):
        return f"{model} predicts nothing. Its best fitness is {number(result['fitness'])}."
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
    rows = Forecasts.of(predictions) if measure == "rmse" else None
    lower, upper = (rows and _skill_interval(rows)) or (None, None)
    skill = Skill(estimate, lower, upper, None, {})
    return claim(model, baseline, where, skill, MEASURES[measure].label)


def ar5_comparison(result: dict[str, Any]) -> Iterator[str]:
    """One day ahead, even persistence beats climatology, so daily models need a harder baseline."""
    test = result["test"] or {}
    if (skill := skill_of(test.get("rmse"), test.get("ar5_rmse"))) is not None:
        yield (
            f"One day ahead, the fair baseline is a linear AR(5), whose RMSE is "
            f"{number(test['ar5_rmse'])}. Against that, the skill is {percent(skill, True)}."
        )


def search_effort(search: dict[str, Any], time_taken: str) -> str:
    """How much work a search did, and what ended it if that was not its last generation."""
    limit = search.get("ended_by", "generations")
    ending = "" if limit == "generations" else f", ended by {limit}"
    work = counted(search["generations"], "generation")
    return f"{work} and {search['evaluations']:,} evaluations in {time_taken}{ending}."


def data_problems(result: dict[str, Any]) -> Iterator[str]:
    """The rows that were dropped, filled, replaced or left unscored."""
    if dropped := result.get("dropped_rows"):
        yield f"{dropped:,} rows with empty cells were dropped."
    for split in ("train", "test"):
        scores = result[split] or {}
        if scores.get("filled_days") or scores.get("dropped_rows"):
            yield (
                f"Gaps in {split}: {scores['filled_days']:,} missing days were filled, which "
                f"affects {scores['filled_rows']:,} rows; {scores['dropped_rows']:,} were dropped."
            )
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


def _skill_interval(rows: Forecasts) -> tuple[float, float] | None:
    """Days depend on each other, so whole years are resampled, or blocks of a table's rows."""
    count = rows.table.num_rows
    blocks = np.arange(count) * _TABLE_BLOCKS // count
    if "date" in rows:
        blocks = ((rows["date"] - rows["date"].min()) // 365.25).astype(int)
    if len(np.unique(blocks)) < _MIN_YEARS or ("date" not in rows and count < _MIN_ROWS):
        return None
    # Errors are clipped as in `error_scores`, so that their squares cannot overflow.
    errors = (np.abs(rows[n] - rows["actual"]).clip(max=1e100) for n in ("predicted", "baseline"))
    _, blocks = np.unique(blocks, return_inverse=True)
    error, baseline_error = (np.bincount(blocks, each**2) for each in errors)
    error = np.maximum(error, np.finfo(float).tiny)  # an exact fit needs a logarithm too
    if not ((error > 0) & (baseline_error > 0)).all():
        return None

    def log_ratio(drawn: Any) -> Any:
        return (np.log(error[drawn].sum(-1)) - np.log(baseline_error[drawn].sum(-1))) / 2

    ends = bootstrap_interval(len(error), log_ratio)
    assert ends is not None
    upper, lower = (1 - np.exp(np.minimum(ends, 700))).tolist()
    return lower, upper
