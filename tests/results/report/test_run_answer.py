"""The verdict on a small table."""

import numpy as np
import pyarrow as pa
import pytest

from evoray.results.report.run_answer import run_answer


def answer(rows, noise):
    """Of a model whose errors are about `noise` times the baseline's."""
    actual, errors = np.random.default_rng(0).normal(size=(2, rows))
    columns = {"actual": actual, "predicted": actual + noise * errors, "baseline": np.zeros(rows)}
    rmse = {"rmse": noise * errors, "baseline_rmse": actual}
    test = {name: float(np.sqrt(np.mean(each**2))) for name, each in rmse.items()}
    result = {"model": "regression", "preset": None, "settings": {}, "baseline": "training mean"}
    result |= {"train": test, "test": {**test, "period": None, "rows": rows}}
    return run_answer(result, pa.table({"split": ["test"] * rows, **columns}))


@pytest.mark.parametrize(
    ("rows", "noise", "verb"),
    [
        (40, 0.014, "beats"),
        (20, 0.014, "beats"),
        (19, 0.014, "is not shown to beat"),
        (40, 0.65, "is not shown to beat"),
        (40, 5.0, "does worse than"),
    ],
)
def test_twenty_rows_can_show_a_large_difference_but_not_a_small_one(rows, noise, verb):
    assert f" {verb} the training mean" in answer(rows, noise)
