"""A run's score in a race, and a trial to see that the model has one."""

import json
import math
from collections.abc import Mapping
from typing import Any

from ...runtime.errors import InputError
from ..runs.spec import RunSpec
from ..sweeps.preflight import STATIONS_TRIED, try_run
from ..sweeps.workers import Workers
from ..tasks.preparation import prepare
from .instances import Instances
from .tuning_file import Brief

_LEAST_BASELINE = 1e-12  # so that a perfect baseline still leaves an order among the errors


def score_of(row: Mapping[str, Any], measure: str) -> float:
    """The test error over the baseline's, or the fitness of a problem that predicts nothing.

    A failed run's is infinite.
    """
    if row.get("train_rmse") is None:
        fitness = row.get("fitness")
        return math.inf if fitness is None else fitness
    ours, usual = row.get(f"test_{measure}"), row.get(f"test_baseline_{measure}")
    if ours is None or usual is None:
        return math.inf
    if measure == "accuracy":
        ours, usual = 1 - ours, 1 - usual
    return ours / max(usual, _LEAST_BASELINE)


def try_preset(brief: Brief, instances: Instances, crew: Workers) -> tuple[Any, RunSpec]:
    """Do a miniature run on a worker, and give the shared task and the spec that passed."""
    untried = list(dict(instances.order).items())[:STATIONS_TRIED]
    while True:
        name, spec = untried.pop(0)
        task = crew.share(prepare(spec, instances.data[name]))
        [(_, entry)] = crew.stream(try_run, [(name, task, spec)])
        if not isinstance(entry, Exception):
            break
        if not untried:
            raise entry
    row, measure = json.loads(entry.line)["row"], brief.file.measure
    if row["train_rmse"] is not None and score_of(row, measure) == math.inf:
        raise InputError(
            f"{brief.study.path}: the runs of {spec.model.name} have no test {measure} to race on. "
            "Choose another measure, or settings that leave rows to test on."
        )
    return task, spec
