"""A wavelet network and its training: equations 14 to 17. Inputs are laid out as inputs × rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ....weather import Floats

_LEAST_VELOCITY = 1e-5
_MOST_ITERATIONS = 200
_DILATIONS = (0.2, 20.0)
"""In standard deviations of the inputs. A narrower unit would fit single days."""
_MOST_WEIGHT = 10.0
"""In standard deviations of the target. Larger weights only let units cancel each other."""
_FAR = 1e4
"""A z² at which a hat is 0 for all purposes. Products of larger ones could overflow."""
_LEAST_EXPONENT = -300
"""Far from a unit, this keeps its output out of the subnormal numbers, which are slow."""


def hats(inputs: Floats, translations: Floats, dilations: Floats) -> Floats:
    """Each unit's product of Mexican hats, as units × rows."""
    shape = len(translations), inputs.shape[1]
    product, distance = np.ones(shape), np.zeros(shape)
    for values, centres, widths in zip(inputs, translations.T, dilations.T, strict=True):
        squares = np.minimum(((values - centres[:, None]) / widths[:, None]) ** 2, _FAR)
        product *= 1 - squares
        distance += squares
    return product * np.exp(np.maximum(distance / -2, _LEAST_EXPONENT))


@dataclass(frozen=True, eq=False)
class Network:
    """constant + `links` · inputs + `weights` · hats. The last two fields are units × inputs."""

    constant: float
    links: Floats
    weights: Floats
    translations: Floats
    dilations: Floats

    def __call__(self, inputs: Floats) -> Floats:
        """The output for each row, whose bits do not depend on the other rows."""
        output = np.full(inputs.shape[1], self.constant)
        terms = (*inputs, *hats(inputs, self.translations, self.dilations))
        for weight, term in zip((*self.links, *self.weights), terms, strict=True):
            output += weight * term
        return output

    def parameters(self) -> Floats:
        """All the fields as one vector."""
        shapes = self.translations.ravel(), self.dilations.ravel()
        return np.concatenate([[self.constant], self.links, self.weights, *shapes])

    def with_parameters(self, vector: Floats) -> Self:
        """A network of this size, from a vector like `parameters()`."""
        units, inputs = self.translations.shape
        translations, dilations = vector[1 + inputs + units :].reshape(2, units, inputs)
        links, weights = vector[1 : 1 + inputs], vector[1 + inputs : 1 + inputs + units]
        return type(self)(float(vector[0]), links, weights, translations, dilations)

    def loss_and_gradient(self, inputs: Floats, target: Floats) -> tuple[float, Floats]:
        """Half the mean squared error, and its gradient in `parameters()` by back-propagation."""
        # Arrays of units × inputs × rows cost most of a fit, so there are two, changed in place.
        z = inputs - self.translations[:, :, None]
        z *= 1 / self.dilations[:, :, None]
        factors = np.square(z)
        bells = np.exp(np.maximum(factors.sum(axis=1) / -2, _LEAST_EXPONENT))
        np.subtract(1, factors, out=factors)
        factors += 1e-100  # moves only an exact 0, which is divided out of the product below
        units = factors.prod(axis=1) * bells
        errors = self.constant + self.links @ inputs + self.weights @ units - target
        # −ψ'(z) ÷ ψ(z) = z + 2z ÷ (1 − z²), and z falls as its translation or dilation rises.
        slopes = np.divide(2, factors, out=factors)
        slopes += 1
        slopes *= z
        weighted_errors = (units * errors)[:, :, None]
        scale = self.weights[:, None] / self.dilations
        translations = (slopes @ weighted_errors)[:, :, 0] * scale
        dilations = (np.multiply(slopes, z, out=z) @ weighted_errors)[:, :, 0] * scale
        gradient = Network(errors.sum(), inputs @ errors, units @ errors, translations, dilations)
        return float(errors @ errors) / (2 * len(target)), gradient.parameters() / len(target)

    def trained(self, inputs: Floats, target: Floats) -> Self:
        """Descend the loss until a step lowers it by under 1e-5 of itself. Data are near ±1."""
        from scipy.optimize import Bounds, minimize

        first = self.loss_and_gradient(inputs, target)[0]
        if not len(self.weights) or not first:
            return self

        def objective(vector: Floats) -> tuple[float, Floats]:
            # A step in the logarithm is the relative step that the paper calls the velocity.
            loss, gradient = self.with_parameters(vector).loss_and_gradient(inputs, target)
            return np.log(loss / first), gradient / loss

        sizes = [1 + len(inputs), len(self.weights), self.dilations.size, self.dilations.size]
        lowest = np.repeat([-np.inf, -_MOST_WEIGHT, inputs.min(), _DILATIONS[0]], sizes)
        highest = np.repeat([np.inf, _MOST_WEIGHT, inputs.max(), _DILATIONS[1]], sizes)
        found = minimize(
            objective,
            self.parameters().clip(lowest, highest),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(lowest, highest),  # pyright: ignore[reportArgumentType]
            options={"ftol": _LEAST_VELOCITY, "maxiter": _MOST_ITERATIONS},
        )
        return self.with_parameters(found.x)

    def scaled(self, factor: float) -> Self:
        """The same function, for inputs and a target that are `factor` times as large."""
        sizes = (factor * each for each in (self.weights, self.translations, self.dilations))
        return type(self)(factor * self.constant, self.links, *sizes)
