"""From the search's archive to the best formula at each size, in float64 and the data's units."""

from dataclasses import replace

import numpy as np

from ...engine import Genome, Population
from ...engine.expressions.algebra import mark_positive, simplify
from ...engine.expressions.constants import refitted, rounded, scaled, with_digits
from ...engine.expressions.exact import pruned
from ...engine.expressions.expression import (
    USER,
    Expression,
    Inputs,
    evaluate,
    expression_of,
    mark_protected,
)
from ...engine.expressions.formula import Formula
from ...engine.expressions.intervals import may_be_infinite
from ...engine.expressions.notation import as_text
from ...engine.kernel.derivatives import real_constants
from ...engine.kernel.scaling import rms
from ...engine.population import Floats
from ...engine.primitives import PRIMITIVES
from .fitness import EXACT
from .linear import LinearModel, linear_models
from .sample import Sample
from .selection import Finalist, chosen_front
from .settings import SWITCHES_ON, SwitchSettings
from .structure import POLE_FACTOR, complexity_of, costs_of
from .target import Target
from .units import Training

_TOLERANCE = 0.01  # simplifying and rounding may move the output by this share of the error


def front_of(
    genome: Genome,
    found: Population,
    lines: Floats | None,
    others: list[Expression],
    training: Training,
    settings: SwitchSettings,
    target: Target,
    max_size: int,
) -> tuple[list[Formula], int]:
    """The first trees as formulas: those that beat all smaller ones, and the index of the model.

    `lines` has their slopes and intercepts, and `others` the formulas of any further trees.
    """
    first = min({*range(found.trees)} - genome.grammar.definitions)
    trees = [expression_of(genome, found, index, first) for index in range(len(found))]
    # A formula does not tell integers from other constants, so with any, none is refitted.
    movable = real_constants(genome).sum() == sum(s.ephemeral for s in genome.grammar.symbols)
    scoring = _Scoring(training, settings, target, others)
    with np.errstate(all="ignore"):
        if lines is not None:
            pairs = zip(trees, lines.tolist(), strict=True)
            trees = [("add", ("mul", a, tree), b) if a else b for tree, (a, b) in pairs]
            trees = [
                tree for tree, line in zip(trees, lines, strict=True) if np.isfinite(line).all()
            ]
        for k, tree in enumerate(trees):  # an exact fit is one by least squares too
            if target.plain or (target.loss.kind != "log_loss" and _is_exact(tree, training)):
                trees[k] = _fitted(tree, training, settings, movable)
        # The best constant is always among them, so there is a model even if every tree overflows.
        finalists = [scoring.finalist(tree) for tree in (scoring.constant, *trees)]
        if settings.linear:
            # A line may need all inputs, so only a user who asks for small formulas limits it.
            most_terms = (max_size - 1) // 4 if max_size < SWITCHES_ON["max_size"] else None
            models = linear_models(scoring.sample, scoring.constant, most_terms)
            finalists += [scoring.finalist(each.expression, each) for each in models]
    return chosen_front(finalists, training, settings, target)


def other_tree(tree: Expression, training: Training, settings: SwitchSettings) -> Expression:
    """A tree after the first, in the data's units. Simplifying leaves its outputs as they are."""
    whole = training.in_data_units(tree, short=True)
    return _marked(_simplified(whole, training, 0.0), training) if settings.simplify else whole


def exactly_simplified(tree: Expression, inputs: Inputs) -> str | None:
    """A tree's text, simplified, with constants to six digits. None if that changes its values.

    Without `inputs` to try it on, every protected operation is taken to need its protection.
    """
    simple = simplify(mark_protected(tree, inputs or None))
    if inputs:
        before, after = evaluate(tree, inputs), evaluate(simple, inputs)
        if not rms(after - before) <= EXACT * rms(before) < np.inf:
            return None
    return as_text(with_digits(simple, 6), False)


class _Scoring:
    """Finishes a first tree's expressions, and scores them on the training rows."""

    def __init__(
        self, training: Training, settings: SwitchSettings, target: Target, others: list[Expression]
    ) -> None:
        self._training, self._settings, self._target = training, settings, target
        self._others = [evaluate(each, training.inputs) for each in others[: target.loss.trees - 1]]
        self.sample = Sample(training, target, self._others)
        self.constant = float(
            training.search_target.mean()
            if target.plain
            else np.ravel(target.loss.best_constant(training.target, training.weights))[0]
        )

    def finalist(self, tree: Expression, linear: LinearModel | None = None) -> Finalist:
        """An expression in the search's units, as a formula in those of the data."""
        training, settings = self._training, self._settings
        finished = training.in_data_units(tree, not settings.simplify)
        if settings.simplify:
            finished = _simplified(finished, training, self._typical_error(finished))
        formula = self._formula(finished)
        if settings.held_out:
            optimism = self.sample.optimism(tree, linear and linear.leverages)
            formula = replace(formula, held_out=formula.error + optimism)
        # Multiplying out can widen the bounds, so either form may show that there is no pole.
        forms = (tree, training.search_ranges), (finished, training.ranges)
        has_pole = settings.bounded and all(may_be_infinite(*each) for each in forms)
        complexity = complexity_of(finished, costs_of(settings))
        return Finalist(formula, complexity, has_pole, linear.terms if linear else 0)

    def _typical_error(self, expression: Expression) -> float:
        """An error of which simplifying may add a share. No outlier raises it unduly."""
        training = self._training
        outputs = evaluate(expression, training.inputs)
        if self._target.plain:
            return rms(outputs - training.target)
        errors = np.abs(self._target.prediction(outputs) - training.target)
        return float(
            np.median(errors if training.weights is None else errors[training.weights > 0])
        )

    def _formula(self, expression: Expression) -> Formula:
        training, target, loss = self._training, self._target, None
        outputs = evaluate(expression, training.inputs)
        if not target.plain:
            predicted = [outputs, *self._others] if self._others else outputs
            loss = target.loss(predicted, training.target, training.weights)
        rmse = rms(target.prediction(outputs) - training.target)
        return Formula(_marked(expression, training), tuple(training.inputs), rmse, loss)


def _marked(expression: Expression, training: Training) -> Expression:
    return mark_positive(mark_protected(expression, training.inputs), training.known)


def _fitted(
    tree: Expression, training: Training, settings: SwitchSettings, movable: bool
) -> Expression:
    inputs, target = training.search_inputs, training.search_target
    whole = scaled(tree, inputs, target) if settings.scaling else tree
    if not (settings.tuning and settings.simplify and movable):
        return whole
    refit = refitted(simplify(mark_protected(whole, inputs)), *training.sample)
    refit = scaled(refit, inputs, target) if settings.scaling else refit
    before, after = (rms(evaluate(each, inputs) - target) for each in (whole, refit))
    ranges = training.search_ranges
    if settings.bounded and may_be_infinite(refit, ranges) and not may_be_infinite(whole, ranges):
        after *= POLE_FACTOR
    return pruned(refit, *training.sample) if after <= before else whole


def _is_exact(tree: Expression, training: Training) -> bool:
    errors = evaluate(tree, training.search_inputs) - training.search_target
    return rms(errors) <= 10 * EXACT * rms(training.search_target)


def _simplified(expression: Expression, training: Training, error: float) -> Expression:
    """Simplify and round, as far as the outputs on the training rows stay within a tolerance."""
    inputs, target = training.inputs, training.target
    outputs = evaluate(expression, inputs)
    noise = max(1e-11 * training.std, 1e-15 * rms(target))
    # So small an error is the data's own rounding, which the constants' last digits only fit.
    share = 0.5 if error < 10 * EXACT * training.std else _TOLERANCE
    tolerance = max(share * error, noise)
    simple = simplify(mark_protected(expression, inputs), training.known)
    for allowed in (tolerance, tolerance / 100, 0.0):
        short = simple
        # Dropping a term can let others merge, and their new constant needs rounding again.
        for _ in range(2):
            short = rounded(short, training.rounding_inputs, allowed)
            short = with_digits(simplify(short, training.known))
        if rms(evaluate(short, inputs) - outputs) <= 3 * tolerance:
            return short
    # Rounding cannot tell how much a threshold matters, because a small move may change no row.
    if _may_jump(expression) and rms(evaluate(with_digits(simple), inputs) - outputs) <= tolerance:
        return with_digits(simple)
    return with_digits(expression)


def _may_jump(node: Expression) -> bool:
    if type(node) is not tuple:
        return False
    truth = node[0] in PRIMITIVES and PRIMITIVES[node[0]].truth
    return truth or node[0].startswith(USER) or any(map(_may_jump, node[1:]))
