"""The checks of `check_model` for a model of a dated table, whose outside columns change too."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...storage.documents import json_bytes
from ...storage.tables.columns import numbers
from ...storage.tables.data_table import DataTable
from ..runs.spec import RunSpec
from .check_search import CheckFailed, CheckSkipped, Subject

_ROWS = 600


def invented(spec: RunSpec) -> tuple[RunSpec, dict[str, Any]]:
    """A daily table with the columns that the settings name, and days for all of the periods."""
    settings, rng = spec.settings, np.random.default_rng(0)
    first = np.datetime64(spec.train.first if spec.train else "2001-01-01")
    end = np.datetime64(period.last) + 1 if (period := spec.test or spec.train) else first + _ROWS
    days = np.arange(first - max(settings.lags or [0]), end)
    names = [*(["x"] if settings.inputs is None else settings.inputs), *settings.known]
    table = {name: rng.normal(size=len(days)) for name in names}
    values = rng.normal(size=len(days))
    values[settings.horizon :] += 2 * np.abs(values[: -settings.horizon])
    target = settings.target or "y"
    return spec.changed("target", target), {settings.time or "date": days, **table, target: values}


def save_and_load(subject: Subject) -> None:
    """What is read back from `model.json` computes what the run reported."""
    again = subject.task.score_model(subject.spec, _model(subject)).predictions
    if again != subject.reference.predictions:
        raise CheckFailed("The model that is read back from model.json predicts other values.")


def model_ignores_the_test(subject: Subject) -> None:
    """Changing every column after the first test forecast's origin does not change the model."""
    first = _test_steps(subject)[0] - subject.spec.settings.horizon + 1
    changed = replace(subject, data=_changed_from(subject, first, ())).run()
    if json_bytes(changed.model) != json_bytes(subject.reference.model):
        raise CheckFailed("The model changed with the data after the first test forecast's origin.")


def forecasts_ignore_the_future(subject: Subject) -> None:
    """Changing all but the `known` columns from a step on changes no forecast issued up to it."""
    model, steps = _model(subject), _test_steps(subject)
    inputs = model.series
    for step in steps[[0, len(steps) // 2, -1]]:
        issued = steps[steps - inputs.horizon < step]
        tables = _changed_from(subject, np.inf, ()), _changed_from(subject, step, inputs.known)
        before, after = (model.forecast(inputs.read(_used(subject, t)), issued) for t in tables)
        if any(not np.array_equal(before[name], after[name]) for name in before):
            raise CheckFailed(
                f"A forecast issued by {inputs.clock.text(step)} changed with later data."
            )


def _model(subject: Subject) -> Any:
    from ...problems.series.model import SeriesModel

    return SeriesModel.model_validate(json.loads(json_bytes(subject.reference.model)))


def _test_steps(subject: Subject) -> Any:
    task: Any = subject.task
    if not len(task.steps["test"]):
        raise CheckSkipped("there are no test rows")
    return task.steps["test"]


def _used(subject: Subject, data: DataTable) -> DataTable:
    task: Any = subject.task
    return data.take(task.visible)


def _changed_from(subject: Subject, step: float, kept: Any) -> DataTable:
    """From the step on, numbers are higher and texts come in reverse order."""
    task: Any = subject.task
    data, inputs, columns = task.source, task.training.inputs, {}
    later = task.visible[inputs.clock.steps(_used(subject, data)) >= step]
    shift, order = np.zeros(data.table.num_rows), np.arange(data.table.num_rows)
    shift[later], order[later] = 9.0, later[::-1]
    texts = [column.name for column in inputs.encoding.columns if column.median is None]
    for name in {inputs.target, *(column.name for column in inputs.encoding.columns)} - {*kept}:
        is_text = name in texts
        columns[name] = (
            data.table[name].take(order) if is_text else numbers(data, name, np.inf) + shift
        )
    table = pa.table(
        {name: columns.get(name, data.table[name]) for name in data.table.column_names}
    )
    return replace(data, table=table)
