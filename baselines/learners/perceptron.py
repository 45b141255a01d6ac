"""A perceptron with one layer of sigmoids, trained row by row by back-propagation.

scikit-learn's cannot lower its rate by epoch, and takes minutes when it learns row by row.
"""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...engine.kernel.compiled import compiled
from ...runtime.errors import InputError
from ...weather import Floats
from .learner import Learner
from .scaling import Number, Scaling, require_shape

_FIRST_WEIGHTS = 0.05
_LARGEST_WEIGHT = 1e6


class Perceptron(Learner):
    """A row of `hidden` is one unit's weights, and `output` weighs the units. Biases come last."""

    kind: Literal["nn"] = "nn"
    values: Scaling
    hidden: tuple[tuple[Number, ...], ...] = Field(min_length=1)
    output: tuple[Number, ...]

    @classmethod
    def fit(
        cls,
        rows: Floats,
        values: Floats,
        units: int,
        rates: Floats,
        momentum: float,
        rng: np.random.Generator,
    ) -> Self:
        """Train for one epoch at each of `rates`. Inputs and values are scaled from −1 to 1.

        The output's bias follows the last few hundred rows, so in the end it is set from all.
        """
        inputs, outputs = Scaling.symmetric(rows), Scaling.symmetric(values)
        order = rng.permutation(len(rows))
        hidden = rng.uniform(-_FIRST_WEIGHTS, _FIRST_WEIGHTS, (units, rows.shape[1] + 1))
        output = rng.uniform(-_FIRST_WEIGHTS, _FIRST_WEIGHTS, units + 1)
        shuffled = inputs.apply(rows)[order], outputs.apply(values)[order]
        train(*shuffled, hidden, output, rates, momentum)
        if not (np.abs(np.append(hidden, output)) < _LARGEST_WEIGHT).all():
            raise InputError(
                f"The network's weights grew without bound at a learning_rate of {rates[0]:g} and "
                f"a momentum of {momentum:g}. Lower one of them."
            )
        layers = {"inputs": inputs, "values": outputs, "hidden": hidden.tolist()}
        errors = values - cls(**layers, output=output.tolist()).predict(rows)
        output[-1] += errors.mean() / outputs.scale[0]
        return cls(**layers, output=output.tolist())

    def predict(self, rows: Floats) -> Floats:
        hidden = np.array(self.hidden)
        sums = (self.inputs.apply(rows)[:, None] * hidden[:, :-1]).sum(axis=2) + hidden[:, -1]
        sigmoids = (1 + np.tanh(sums / 2)) / 2
        return self.values.undo((sigmoids * self.output[:-1]).sum(axis=1) + self.output[-1])

    def summary(self) -> str:
        return f"a perceptron with a layer of {len(self.hidden)} sigmoids"

    @model_validator(mode="after")
    def _shapes_agree(self) -> Self:
        require_shape("hidden", self.hidden, len(self.hidden), self.inputs.width + 1)
        require_shape("output", self.output, len(self.hidden) + 1)
        require_shape("values.offset", self.values.offset, 1)
        return self


def train(
    rows: Floats, values: Floats, hidden: Floats, output: Floats, rates: Floats, momentum: float
) -> None:
    """Descend on half the squared error of each row in turn, changing the weights in place."""
    biased = np.column_stack([rows, np.ones(len(rows))])
    moves, active = (np.zeros_like(hidden), np.zeros_like(output)), np.ones(len(output))
    for rate in rates.tolist():
        _epoch(biased, values, hidden, output, *moves, active, rate, float(momentum))


@compiled
def _epoch(
    rows: Floats,
    values: Floats,
    hidden: Floats,
    output: Floats,
    hidden_moves: Floats,
    output_moves: Floats,
    active: Floats,
    rate: float,
    momentum: float,
) -> None:
    units, width = hidden.shape
    for row in range(len(rows)):
        error = output[units] - values[row]
        for unit in range(units):
            total = 0.0
            for k in range(width):
                total += hidden[unit, k] * rows[row, k]
            active[unit] = 1 / (1 + math.exp(-total))
            error += output[unit] * active[unit]
        for unit in range(units):
            slope = error * output[unit] * active[unit] * (1 - active[unit])
            for k in range(width):
                move = momentum * hidden_moves[unit, k] - rate * slope * rows[row, k]
                hidden_moves[unit, k] = move
                hidden[unit, k] += move
        for unit in range(units + 1):
            output_moves[unit] = momentum * output_moves[unit] - rate * error * active[unit]
            output[unit] += output_moves[unit]
