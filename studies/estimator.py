"""Symbolic regression for scikit-learn. Only this module imports that library."""

import os
import warnings
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from ..engine.coordinator import search
from ..engine.executor import LocalExecutor
from ..engine.expressions.formula import Formula, read_front
from ..engine.settings import choose_settings
from ..engine.streams import Streams
from ..operators.migration import Migration
from ..problems import Solution
from ..results.run import MODEL_FILE
from ..runtime.errors import InputError
from ..runtime.wording import counted
from ..storage.documents import read_document
from .plugins.registry import find_model
from .tasks.table_model import TableModel

__all__ = ["SymbolicRegressor"]

_REGRESSION = find_model("regression").kind
_DEFAULT = _REGRESSION.Settings()
_FIX = "Give the folder that `evoray run regression --out` wrote, or its model.json, unchanged."


@dataclass(kw_only=True, eq=False, repr=False)
class SymbolicRegressor(RegressorMixin, BaseEstimator):
    """Finds a formula for y, in process.

    The arguments are the settings of `evoray run regression` with the same names, and a whole
    `random_state` is its seed. After `fit`, `formula_` is the model, and `formulas_` holds the
    best formula at each size, smallest first. Columns without names are x0, x1 and so on.
    """

    functions: Sequence[str] | str = _DEFAULT.functions
    population: int = _DEFAULT.population
    generations: int = _DEFAULT.generations
    max_seconds: float | None = None
    max_depth: int = _DEFAULT.max_depth
    max_size: int = _DEFAULT.max_size
    parsimony: float | None = None
    scaling: bool = _DEFAULT.scaling
    tuning: float = _DEFAULT.tuning
    random_state: int | np.random.RandomState | None = None

    formula_: Formula = field(init=False)
    formulas_: list[Formula] = field(init=False)
    feature_names_in_: NDArray[np.object_] = field(init=False)

    def fit(self, X: Any, y: Any) -> Self:
        """Search on all rows."""
        checked: Any = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        rows, target = checked[0], np.asarray(checked[1], np.float64)
        names = list(getattr(self, "feature_names_in_", (f"x{k}" for k in range(rows.shape[1]))))
        label = "y" + "_" * max(map(len, names))  # longer than any input's name
        changes = {name: getattr(self, name) for name in _SETTINGS} | {"target": label}
        settings = choose_settings(_REGRESSION.Settings, {}, None, changes)
        problem = _REGRESSION(settings, pa.table([*rows.T, target], names=[*names, label]))
        streams = Streams(self._seed())
        events = search(settings, streams, LocalExecutor(problem), Migration(settings))
        solution = problem.solution(deque(events, maxlen=1)[0].state.archive())
        return self._set_model(solution, names, float(target.mean()))

    def predict(self, X: Any) -> NDArray[np.float64]:
        """The value of `formula_`. Rows on which it overflows get the training mean."""
        check_is_fitted(self)
        predicted = self.formula_.predict(validate_data(self, X, dtype=np.float64, reset=False))
        if not (finite := np.isfinite(predicted)).all():
            rows = counted(int((~finite).sum()), "row")
            message = f"The formula overflows on {rows}, where the mean is used."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return np.where(finite, predicted, self._mean)

    @classmethod
    def load(cls, run: str | os.PathLike[str], member: int | None = None) -> Self:
        """The fitted model in a run's folder or `model.json`. Bagged members count from 1."""
        path = Path(run, MODEL_FILE) if Path(run).is_dir() else Path(run)
        document = read_document(path, "model", _FIX)
        try:
            model = TableModel.model_validate(document)
            settings = _REGRESSION.Settings(**model.settings).model_dump(include=set(_SETTINGS))
            loaded = [
                cls(**settings)._set_model(solution, model.inputs, model.mean)
                for solution in model.solutions
            ]
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"{path} is not a complete model of `regression`. {_FIX}") from None
        if member not in range(1, len(loaded) + 1) and (member is not None or len(loaded) > 1):
            raise InputError(f"Choose a member from 1 to {len(loaded)} of {path}, as in member=1.")
        chosen = loaded[(member or 1) - 1]
        chosen.feature_names_in_ = np.array(model.inputs, object)
        return chosen

    def _set_model(self, solution: Solution, names: list[str], mean: float) -> Self:
        self.formulas_, chosen = read_front(solution.more, names)
        self.formula_, self.n_features_in_, self._mean = self.formulas_[chosen], len(names), mean
        return self

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral) and int(self.random_state) >= 0:
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))


_SETTINGS = [name for name in SymbolicRegressor().get_params() if name != "random_state"]
