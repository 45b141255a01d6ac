"""The smoke test: a very small run that compiles a model's code and shows its mistakes early."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...engine import Evaluate
from ...engine.executor import LocalExecutor
from ...runtime.errors import InputError
from ..tasks.preparation import Task
from .spec import RunSpec

FEW_PATHS = {"paths": 100}
"""The limit on simulated paths in a small run, since they can cost more than its search."""

TINY = {"population": 16, "generations": 2, "islands": 2, "members": 2} | FEW_PATHS
"""The limits of the run that a sweep tries first. It still has islands and members to combine."""


def needs_smoke_test(spec: RunSpec) -> bool:
    """Whether a run makes a model after its search, or must not spend its time on compiling.

    Otherwise the first generations show the same mistakes, and a costly fitness is spared.
    """
    model = spec.model
    return model.forecasts or model.predicts_rows or spec.values["max_seconds"] is not None


def shrink(spec: RunSpec, limits: Mapping[str, int], **replaced: Any) -> RunSpec:
    """The spec with each setting lowered to its limit, and the `replaced` ones set.

    A change is skipped if the model lacks the setting or refuses the value. A model that is not
    evolved has no search to shrink, so it stays as it is.
    """
    values = spec.values
    lowered = {k: v for k, v in limits.items() if isinstance(values.get(k), int) and values[k] > v}
    for name, value in (lowered | replaced).items() if spec.model.evolved else ():
        with suppress(InputError):
            spec = spec.changed(name, value)
    return spec


def smoke_model(
    spec: RunSpec, task: Task, local: LocalExecutor | None = None, evaluate: Evaluate | None = None
) -> Any:
    """The model of a search of a few individuals, or of a full fit if it is not evolved.

    `local` is the spec's executor, if the caller has one. `evaluate` can score on workers.
    """
    small = shrink(spec, FEW_PATHS)
    if not spec.model.evolved:
        return task.build_model(small, [])
    if local is None or small is not spec:
        local = LocalExecutor(small.make_problem(task.table))
    return task.build_model(small, [(local.problem, local.smoke_test(evaluate))])
