"""The sentence on a run, for its page and for `evoray run`."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..comparison.measures import MEASURES
from ..comparison.skill import Skill, bootstrap_interval
from ..run import error_scores
from .stored_run import Forecasts
from .wording import baseline_name, claim, counted, number, skill_of

_LEAST_YEARS = 5
_TABLE_BLOCKS, _LEAST_ROWS = 10, 50


def run_answer(result: dict[str, Any], predictions: pa.Table | None) -> str:
    """Whether the model beats its baseline, as far as the test can show it."""
    model, test = result["model"], result["test"]
    if not (result["train"] or test):
        return (
            f"{model} reached a best fitness of {number(result['fitness'])}, and predicts nothing."
        )
    baseline = baseline_name(result["baseline"])
    if not test:
        own, usual = (number(result["train"][name]) for name in ("rmse", "baseline_rmse"))
        return (
            f"{model} has no test, so nothing shows that it beats {baseline}: on the training data "
            f"its RMSE is {own}, against {usual}."
        )
    where = f"in {test['period']}" if test["period"] else f"on {counted(test['rows'], 'test row')}"
    measure = "crps" if "crps" in test else "rmse"
    own, usual = test[measure], test[f"baseline_{measure}"]
    plain = skill_of(own, usual)
    if plain is None or own == usual:
        errors = f"its {MEASURES[measure].label} is {number(own)}, against {number(usual)}"
        return f"{model} does not beat {baseline} {where}: {errors}."
    rows = Forecasts.of(predictions) if measure == "rmse" else None
    lower, upper = (rows and _skill_interval(rows)) or (None, None)
    skill = Skill(plain, lower, upper, None, {})
    return claim(model, baseline, where, skill, MEASURES[measure].label)


def _skill_interval(rows: Forecasts) -> tuple[float, float] | None:
    """Days depend on each other, so whole years are resampled, or blocks of a table's rows."""
    count = rows.table.num_rows
    blocks = np.arange(count) * _TABLE_BLOCKS // count
    if "date" in rows:
        blocks = ((rows["date"] - rows["date"].min()) // 365.25).astype(int)
    if len(np.unique(blocks)) < _LEAST_YEARS or ("date" not in rows and count < _LEAST_ROWS):
        return None
    columns = np.array([rows[name] for name in ("actual", "predicted", "baseline")])
    scores = [error_scores(*columns[:, blocks == block]) for block in np.unique(blocks)]
    own, usual = (
        np.array([each["rows"] * each[name] ** 2 for each in scores])
        for name in ("rmse", "baseline_rmse")
    )
    own = np.maximum(own, np.finfo(float).tiny)  # an exact fit needs a logarithm too
    if not ((own > 0) & (usual > 0)).all():
        return None

    def log_ratio(drawn: Any) -> Any:
        return (np.log(own[drawn].sum(-1)) - np.log(usual[drawn].sum(-1))) / 2

    ends = bootstrap_interval(len(scores), log_ratio)
    assert ends is not None
    upper, lower = (1 - np.exp(np.minimum(ends, 700))).tolist()
    return lower, upper
