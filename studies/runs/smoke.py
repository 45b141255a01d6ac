"""The smoke test: a very small run that compiles a model's code and shows its mistakes early."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ...engine.executor import LocalExecutor
from ...engine.history import History
from ...engine.streams import Streams
from ...results.run import Run
from ...runtime.errors import InputError
from ..tasks.outcome import assemble_run
from ..tasks.preparation import Task
from .spec import RunSpec

FEW_PATHS = {"paths": 100}
"""The limit on simulated paths in a small run, since they can cost more than its search."""

NO_SEARCH = dict.fromkeys(("generations", "evaluations", "node_rows", "node_rows_saved"), 0)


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
    spec: RunSpec, task: Task, local: LocalExecutor | None = None, bagged: bool = False
) -> Any:
    """The model of a search of a few individuals, or of a full fit if it is not evolved.

    `local` is the spec's executor, if the caller has one. With `bagged`, an ensemble gets two
    resampled members, which tests how they are combined but takes longer.
    """
    small = shrink(spec, FEW_PATHS)
    if not spec.model.evolved:
        return task.build_model(small, [])
    if local is None or small is not spec:
        local = LocalExecutor(small.make_problem(task.table))
    members = [local]
    if bagged and spec.values["members"] > 1:
        members = [local.member(Streams(0, member)) for member in range(2)]
    return task.build_model(small, [(each.problem, each.smoke_test()) for each in members])


def smoke_test(
    spec: RunSpec, task: Task, local: LocalExecutor | None = None, bagged: bool = False
) -> Run:
    """Make the `smoke_model`, and score it as a run would."""
    outcome = task.score_model(shrink(spec, FEW_PATHS), smoke_model(spec, task, local, bagged))
    return assemble_run(spec, task.data, outcome, History(), {**NO_SEARCH, "seconds": 0.0})
