"""The model `regression` as a scikit-learn estimator."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import check_is_fitted

from ...engine import Loss
from ...engine.expressions.formula import Formula
from ...runtime.errors import InputError
from ...runtime.wording import counted
from ...storage.arrays import table_of
from ..tasks.table_model import TableModel
from .base import SymbolicEstimator


@dataclass(kw_only=True, eq=False, repr=False)
class SymbolicRegressor(RegressorMixin, SymbolicEstimator):
    """Finds a formula for y. The columns of X may hold text and missing values.

    Most arguments are the settings of `evoray run regression` with the same names, and a whole
    `random_state` is its seed. `functions` and `loss` also take functions of your own. With
    `warm_start`, each fit breeds `generations` more. `n_jobs` cores, or the Ray cluster at
    `address`, give the same result as one process.

    After `fit`, `formula_` is the model, and `formulas_` holds the best formula at each size,
    smallest first. Columns without names are x0, x1 and so on.
    """

    loss: str | Loss | Callable[..., Any] | None = None

    formula_: Formula = field(init=False)
    formulas_: list[Formula] = field(init=False)

    _model_name = "regression"

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Search on all rows. A weight multiplies its row's loss. Small whole ones repeat it."""
        if getattr(self.loss, "kind", self.loss) == "log_loss":
            raise InputError("log_loss is for classes. Use SymbolicClassifier.")
        self._fit(X, self._checked_target(y, np.float64), sample_weight)
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The value of `formula_`. Rows on which it overflows get the training mean.

        With `return_std`, which needs loss="crps", each row's standard deviation follows.
        """
        check_is_fitted(self, "formula_")
        if return_std and self._model.log_deviation is None:
            raise InputError('return_std needs a model of a distribution. Fit with loss="crps".')
        predicted = self.formula_.predict(inputs := self._inputs(X))
        if not (finite := np.isfinite(predicted)).all():
            rows = counted(int((~finite).sum()), "row")
            message = f"The formula overflows on {rows}, where the mean is used."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        predicted = np.where(finite, predicted, self._model.mean)
        if return_std:
            return predicted, self._model.deviation(self._kind, table_of(inputs))
        return predicted

    @classmethod
    def load(
        cls, run: str | os.PathLike[str], member: int | None = None, functions: Any = None
    ) -> Self:
        """The fitted model in a run's folder or `model.json`. Bagged members count from 1.

        A model with your own functions needs `functions`, as `evoray.studies.predict` does.
        """
        return cls._load(run, member, functions)

    def _set_model(self, kind: Any, model: TableModel) -> None:
        super()._set_model(kind, model)
        [(self.formulas_, chosen)] = self._fronts()
        self.formula_ = self.formulas_[chosen]

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state)
        if "_mean" in state:  # fitted by the first release, which kept only this and the formulas
            mean = vars(self).pop("_mean")
            self._model = TableModel.model_construct(target="y", inputs=self._names(), mean=mean)
