"""From the search's archive to the best formula at each size, in float64 and the data's units."""

import numpy as np

from ...engine.expressions.algebra import simplify
from ...engine.expressions.constants import refitted, rounded, scaled, with_15_digits
from ...engine.expressions.expression import (
    Expression,
    Inputs,
    evaluate,
    mark_protected,
    substitute,
)
from ...engine.expressions.formula import Formula
from ...engine.kernel.scaling import rms
from ...engine.population import Floats
from ...operators.trees.constant_optimisation import sampled_rows
from .fitness import EXACT
from .settings import RegressionSettings
from .units import SearchUnit

_TOLERANCE = 0.01  # simplifying and rounding may move the output by this share of the error
_ROUNDING_ROWS = 256


class Training:
    """The training rows as the user gave them, and in the units that the search sees them in."""

    def __init__(self, inputs: Inputs, target: Floats) -> None:
        self.inputs, self.target = inputs, target
        self.units = {name: SearchUnit.round_for(values) for name, values in inputs.items()}
        self.target_unit = SearchUnit.round_for(target)
        self.search_inputs = {name: self.units[name].apply(v) for name, v in inputs.items()}
        self.search_target = self.target_unit.apply(target)
        # The target's standard deviation.
        self.std = rms(self.search_target - self.search_target.mean()) * self.target_unit.step
        rows = sampled_rows(len(target))
        # The rows that constants are fitted on, in the search's units.
        self.sample = {k: v[rows] for k, v in self.search_inputs.items()}, self.search_target[rows]
        # Enough rows to tell how much a constant matters.
        self.rounding_inputs = {name: v[rows[:_ROUNDING_ROWS]] for name, v in inputs.items()}

    def in_data_units(self, expression: Expression) -> Expression:
        """Rewrite an expression from the search's units into those of the user's columns."""
        columns = {
            name: ("mul", 1 / unit.step, ("centred", name, unit.origin) if unit.origin else name)
            for name, unit in self.units.items()
        }
        unit = self.target_unit
        return "add", ("mul", unit.step, substitute(expression, columns)), unit.origin


def front_of(
    trees: list[Expression], training: Training, settings: RegressionSettings
) -> tuple[list[Formula], int]:
    """The formulas that beat all smaller ones, and the index of the fittest among them."""
    with np.errstate(all="ignore"):
        fitted = [_fitted(tree, training, settings) for tree in trees]
        # The mean is always among them, so there is a model even if every tree overflows.
        candidates = [float(training.search_target.mean()), *fitted]
        formulas = [_simplified(training.in_data_units(each), training) for each in candidates]
    front: list[Formula] = []
    for formula in sorted(formulas, key=lambda each: (each.size, each.rmse)):
        if formula.rmse < (0.9999 * front[-1].rmse - 1e-12 * training.std if front else np.inf):
            front.append(formula)
    cost, least = settings.node_cost(len(training.target)), EXACT * training.std
    return front, int(np.argmin([max(f.rmse, least) * (1 + cost * f.size) for f in front]))


def _fitted(tree: Expression, training: Training, settings: RegressionSettings) -> Expression:
    inputs, target = training.search_inputs, training.search_target
    whole = scaled(tree, inputs, target) if settings.scaling else tree
    if not settings.tuning:
        return whole
    refit = refitted(simplify(mark_protected(whole, inputs)), *training.sample)
    refit = scaled(refit, inputs, target) if settings.scaling else refit
    before, after = (rms(evaluate(each, inputs) - target) for each in (whole, refit))
    return refit if after <= before else whole


def _simplified(expression: Expression, training: Training) -> Formula:
    """Simplify and round, as far as the outputs on the training rows stay within a tolerance."""
    inputs, target = training.inputs, training.target
    outputs = evaluate(expression, inputs)
    noise = max(1e-11 * training.std, 1e-15 * rms(target))
    tolerance = max(_TOLERANCE * rms(outputs - target), noise)
    simple = simplify(mark_protected(expression, inputs))
    for allowed in (tolerance, tolerance / 100, 0.0):
        short = simple
        # Dropping a term can let others merge, and their new constant needs rounding again.
        for _ in range(2):
            short = with_15_digits(simplify(rounded(short, training.rounding_inputs, allowed)))
        if rms(evaluate(short, inputs) - outputs) <= 3 * tolerance:
            break
    else:
        short = with_15_digits(expression)
    return Formula(
        mark_protected(short, inputs), tuple(inputs), rms(evaluate(short, inputs) - target)
    )
