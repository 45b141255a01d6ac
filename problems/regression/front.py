"""From the search's archive to the best formula at each size, in float64 and the data's units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...engine import Genome, Population
from ...engine.grammar import FUNCTION, VARIABLE
from .algebra import simplify
from .constants import polished, printable, rms, rounded, scaled
from .expression import Columns, Expression, evaluate, substitute, with_guards
from .fitness import EXACT
from .formula import Formula
from .settings import RegressionSettings
from .tuning import sample_of
from .units import Floats, Unit

_UNNOTICED = 0.01  # tidying may move the output by this share of the error
_ROUNDING_ROWS = 256


def expression_of(genome: Genome, population: Population, index: int) -> Expression:
    """One individual's tree."""
    nodes, stack = population.nodes(index, 0), []
    for number, value in zip(
        population.symbols[nodes][::-1], population.values[nodes][::-1].tolist(), strict=True
    ):
        symbol = genome.grammar.symbols[number]
        if symbol.kind != FUNCTION:
            stack.append(symbol.name if symbol.kind == VARIABLE else value)
        elif (name := symbol.meaning.__name__) == "sub":
            stack.append(("add", stack.pop(), ("mul", -1.0, stack.pop())))
        else:
            stack.append((name, *[stack.pop() for _ in range(symbol.node.arity)]))
    return stack[0]


@dataclass(frozen=True)
class Training:
    """The training rows as the user gave them, and the units that the search sees them in."""

    inputs: Columns
    target: Floats
    units: Mapping[str, Unit]
    target_unit: Unit

    @classmethod
    def of(cls, inputs: Columns, target: Floats) -> "Training":
        units = {name: Unit.round_for(values) for name, values in inputs.items()}
        return cls(inputs, target, units, Unit.round_for(target))

    @cached_property
    def search_inputs(self) -> dict[str, Floats]:
        return {name: self.units[name].apply(values) for name, values in self.inputs.items()}

    @cached_property
    def search_target(self) -> Floats:
        return self.target_unit.apply(self.target)

    @cached_property
    def spread(self) -> float:
        """The target's standard deviation."""
        return rms(self.search_target - self.search_target.mean()) * self.target_unit.step

    @cached_property
    def sample(self) -> tuple[Columns, Floats]:
        """The rows that are tuned on, in the search's units."""
        rows = sample_of(len(self.target))
        return {name: v[rows] for name, v in self.search_inputs.items()}, self.search_target[rows]

    @cached_property
    def few_inputs(self) -> Columns:
        """Enough rows to tell how much a constant matters."""
        rows = sample_of(len(self.target))[:_ROUNDING_ROWS]
        return {name: values[rows] for name, values in self.inputs.items()}

    def in_own_units(self, expression: Expression) -> Expression:
        """An expression of the search's, as one of the user's columns."""
        columns = {
            name: ("mul", 1 / unit.step, ("centred", name, unit.origin) if unit.origin else name)
            for name, unit in self.units.items()
        }
        unit = self.target_unit
        return "add", ("mul", unit.step, substitute(expression, columns)), unit.origin


def front_of(
    trees: list[Expression], training: Training, settings: RegressionSettings
) -> tuple[list[Formula], int]:
    """The formulas that beat all smaller ones, and the place of the fittest among them."""
    with np.errstate(all="ignore"):
        fitted = [_fitted(tree, training, settings) for tree in trees]
        # The mean is always among them, so there is a model even if every tree overflows.
        candidates = [float(training.search_target.mean()), *fitted]
        formulas = [_tidied(training.in_own_units(each), training) for each in candidates]
    front: list[Formula] = []
    for formula in sorted(formulas, key=lambda each: (each.size, each.rmse)):
        if formula.rmse < (0.9999 * front[-1].rmse - 1e-12 * training.spread if front else np.inf):
            front.append(formula)
    cost, least = settings.node_cost(len(training.target)), EXACT * training.spread
    return front, int(np.argmin([max(f.rmse, least) * (1 + cost * f.size) for f in front]))


def _fitted(tree: Expression, training: Training, settings: RegressionSettings) -> Expression:
    inputs, target = training.search_inputs, training.search_target
    whole = scaled(tree, inputs, target) if settings.scaling else tree
    if not settings.tuning:
        return whole
    tuned = polished(simplify(with_guards(whole, inputs)), *training.sample)
    tuned = scaled(tuned, inputs, target) if settings.scaling else tuned
    before, after = (rms(evaluate(each, inputs) - target) for each in (whole, tuned))
    return tuned if after <= before else whole


def _tidied(expression: Expression, training: Training) -> Formula:
    """Simplified and rounded, as far as leaves the outputs on the training rows what they were."""
    inputs, target = training.inputs, training.target
    outputs = evaluate(expression, inputs)
    noise = max(1e-11 * training.spread, 1e-15 * rms(target))
    tolerance = max(_UNNOTICED * rms(outputs - target), noise)
    simple = simplify(with_guards(expression, inputs))
    for allowed in (tolerance, tolerance / 100, 0.0):
        short = simple
        # Dropping a term can let others merge, and their new constant needs rounding again.
        for _ in range(2):
            short = printable(simplify(rounded(short, training.few_inputs, allowed)))
        if rms(evaluate(short, inputs) - outputs) <= 3 * tolerance:
            break
    else:
        short = printable(expression)
    return Formula(with_guards(short, inputs), tuple(inputs), rms(evaluate(short, inputs) - target))
