"""The model `classification` as a scikit-learn estimator."""

import os
import warnings
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from ...engine.expressions.formula import Formula
from ...runtime.wording import counted
from ..tasks.class_model import normalised
from .base import SymbolicEstimator


@dataclass(kw_only=True, eq=False, repr=False)
class SymbolicClassifier(ClassifierMixin, SymbolicEstimator):
    """Finds a formula for the log odds of each class against the rest.

    The arguments are those of `SymbolicRegressor`, but the loss is always the log loss.

    After `fit`, `log_odds_` maps each label of `classes_` to its formula, and `formulas_` to its
    best formula at each size. Of two classes, only the second has one.
    """

    generations: int = 100
    tuning: float = 0.1

    classes_: NDArray[Any] = field(init=False)
    log_odds_: dict[Any, Formula] = field(init=False)
    formulas_: dict[Any, list[Formula]] = field(init=False)

    _model_name = "classification"

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Search on all rows. A weight multiplies its row's loss. Small whole ones repeat it."""
        check_classification_targets(labels := self._checked_target(y, None))
        classes, numbers = np.unique(labels, return_inverse=True)
        former = getattr(self, "classes_", classes) if self.warm_start else classes
        if [*map(str, former)] != [*map(str, classes)]:
            raise ValueError(f"A warm start needs the classes {former}, but y has {classes}.")
        if len(classes) < 2:
            raise ValueError(f"y has only one class, {classes[0]}. Add rows of another.")
        self._fit(X, numbers.astype(np.float64), sample_weight)
        self._name_classes(classes, [int(float(each)) for each in self._model.classes])
        return self

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Rows × `classes_`. Where a formula is not finite, its class gets its training share."""
        check_is_fitted(self, "log_odds_")
        inputs, model = self._inputs(X), self._model
        odds = np.array([formula.predict(inputs) for formula in self.log_odds_.values()])
        if count := int(np.isnan(odds).any(axis=0).sum()):
            message = f"A formula overflows on {counted(count, 'row')}, where shares are used."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        shares = np.take(model.shares, model.modelled)[:, None]
        probabilities = np.zeros((odds.shape[1], len(self.classes_)))
        probabilities[:, self._weighted] = normalised(
            [*np.where(np.isnan(odds), shares, expit(odds))]
        )
        return probabilities

    def predict(self, X: Any) -> NDArray[Any]:
        """The likeliest class of each row."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    @classmethod
    def load(
        cls, run: str | os.PathLike[str], member: int | None = None, functions: Any = None
    ) -> Self:
        """As `SymbolicRegressor.load`. The labels are text, as the table had them."""
        loaded = cls._load(run, member, functions)
        classes = loaded._model.classes
        loaded._name_classes(np.array(classes), [*range(len(classes))])
        return loaded

    def _name_classes(self, classes: NDArray[Any], weighted: list[int]) -> None:
        """`weighted` are the model's classes. It lacks one whose rows all have the weight 0."""
        self.classes_, self._weighted = classes, weighted
        labels = classes[weighted][self._model.modelled].tolist()
        fronts = dict(zip(labels, self._fronts(), strict=True))
        self.formulas_ = {label: front for label, (front, _) in fronts.items()}
        self.log_odds_ = {label: front[chosen] for label, (front, chosen) in fronts.items()}
