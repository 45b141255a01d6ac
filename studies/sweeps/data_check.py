"""Whether a station's data can train and score a run, found out before a sweep starts."""

from contextlib import suppress
from typing import Any

from ...engine.executor import LocalExecutor
from ...runtime.errors import DataError, InputError
from ...weather.source import as_keys
from ..runs.spec import RunSpec
from ..tasks.preparation import Data, Task, prepare


class DataCheck:
    """Only a model can tell which days it forecasts, and fitting one to each station is slow.

    So a miniature model from one station stands in on the others, until it meets trouble.
    """

    def __init__(self) -> None:
        self._stand_ins: dict[tuple[str, str], Any] = {}

    def trouble(self, spec: RunSpec, station: Data) -> str | None:
        """Why the station cannot serve the spec, or None if it can."""
        try:
            task = prepare(spec, station)
        except (DataError, InputError) as error:
            return as_keys(str(error))
        if spec.variant in self._stand_ins:
            with suppress(Exception):
                task.require_scorable(spec, self._stand_ins[spec.variant])
                return None
        try:
            self._stand_ins[spec.variant] = model = _miniature(spec, task)
            task.require_scorable(spec, model)
        except DataError as error:
            return as_keys(str(error))
        except Exception:
            pass  # A fault in the model's code is for the trial on a worker to judge.
        return None


def _miniature(spec: RunSpec, task: Task) -> Any:
    if task.table is None:
        return task.build_model(spec, [])
    problem = spec.make_problem(task.table)
    return task.build_model(spec, [(problem, LocalExecutor(problem).smoke_test())])
