"""The rows that finished formulas are fitted on, and errors with one of those rows left out."""

import numpy as np

from ...engine.expressions.constants import jacobian_of
from ...engine.expressions.expression import Expression, evaluate
from ...engine.population import Floats
from ...operators.trees.constant_optimisation import sampled_rows
from ...operators.trees.reweighting import parabolas
from .target import Target
from .units import Training

_FITS_ITSELF = 0.99  # a row with more leverage has a residual that tells nothing


class Sample:
    """Some training rows, in the search's units. `others` has any further trees' outputs."""

    def __init__(self, training: Training, target: Target, others: list[Floats]) -> None:
        weights = np.ones(len(training.target)) if training.weights is None else training.weights
        used = np.flatnonzero(weights)
        rows = used[sampled_rows(len(used))]
        self.inputs = {name: values[rows] for name, values in training.search_inputs.items()}
        self.actual, self.weights = training.search_target[rows], weights[rows] / weights.max()
        self._others, self._target = [each[rows] for each in others], target
        self._share, self._step = len(rows) / len(used), training.target_unit.step
        self.squared = target.squared

    def loss(self, outputs: Floats) -> float:
        """The loss of the first tree's outputs, in the data's units."""
        loss = self._target.loss
        by_row = loss.by_row([outputs, *self._others] if self._others else outputs, self.actual)
        mean = float(np.average(by_row, weights=self.weights))
        return (
            self._step * (mean**0.5 if loss.kind == "rmse" else mean) if mean < np.inf else np.inf
        )

    def least_squares(self, outputs: Floats) -> tuple[Floats, Floats]:
        """The targets and weights whose squared error is like the loss, near these outputs."""
        if self.squared:
            return self.actual, self.weights
        predicted = np.array([outputs, *self._others])[:, None]
        (lowest,), (curvature,) = parabolas(self._target.loss, predicted, self.actual, 0)
        usable = np.isfinite(lowest * curvature)
        return np.where(usable, lowest, outputs), np.where(usable, curvature, 1.0) * self.weights

    def optimism(self, expression: Expression, leverages: Floats | None = None) -> float:
        """How much the loss rises if each row is predicted by constants fitted without it.

        The expression is taken as linear in its constants, so that nothing is fitted again.
        """
        outputs = evaluate(expression, self.inputs)
        lowest, weights = self.least_squares(outputs)
        if leverages is None:
            leverages = _leverages(jacobian_of(expression, self.inputs) * np.sqrt(weights))
        residuals, rest = lowest - outputs, np.maximum(1 - leverages, 1e-6)
        expected = np.sqrt(np.average(np.square(residuals), weights=weights) / rest)
        moves = np.where(leverages > _FITS_ITSELF, expected, residuals * leverages / rest)
        if (leverages > _FITS_ITSELF).all():  # any target would fit, so only its mean is known
            moves = outputs - np.average(lowest, weights=weights)
        rise = self.loss(outputs - moves) - self.loss(outputs)
        return max(rise, 0.0) * self._share if rise < np.inf else np.inf


def _leverages(jacobian: Floats) -> Floats:
    """The diagonal of the hat matrix, by Gram-Schmidt on the derivatives by each constant."""
    rest = jacobian / np.maximum(np.abs(jacobian).max(axis=1, keepdims=True), 1e-300)
    leverages, before = np.zeros(rest.shape[1]), np.square(rest).sum(axis=1)
    for k, row in enumerate(rest):
        if not (length := np.square(row).sum()) <= 1e-9 * before[k]:
            leverages += np.square(row) / length
            rest[k + 1 :] -= np.einsum("pr,r->p", rest[k + 1 :], row)[:, None] * row / length
    return leverages
