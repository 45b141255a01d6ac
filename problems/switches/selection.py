"""Choosing the model among the finished formulas."""

import math
from dataclasses import dataclass

import numpy as np

from ...engine.expressions.formula import Formula
from ...runtime.options import setting
from ...runtime.progress import warn_once
from .fitness import EXACT, handicapped, penalised
from .settings import SwitchSettings, node_cost
from .structure import POLE_FACTOR
from .target import Target
from .units import Training

_FORM = 2 / 3  # of a node's cost in the search. Leaving a row out charges for the constants.
_SCALING_NODES = 4
_LAW = 1e-3  # the most RMSE of a model that may have a pole, in deviations of the target
_TERM_NODES, _MOST_FOR_A_TERM = 3, 0.005


@dataclass(frozen=True)
class Finalist:
    """A finished formula. `terms` counts those of a linear model, and is 0 for any other."""

    formula: Formula
    complexity: float
    has_pole: bool
    terms: int


def chosen_front(
    finalists: list[Finalist], training: Training, settings: SwitchSettings, target: Target
) -> tuple[list[Formula], int]:
    """The formulas that beat all smaller ones in training, and the index of the model."""
    allowed = sorted(
        _without_poles(finalists, training),
        key=lambda each: (each.formula.size, each.formula.error),
    )
    margin = 1e-12 * training.std * target.plain
    contest = _improving(allowed, margin)
    if settings.held_out:  # shrinking raises a linear model's training error on purpose
        contest += [each for each in allowed if each.terms]
    least = EXACT * training.std if target.plain else -np.inf
    best = min(contest, key=lambda each: _score(each, least, training, settings))
    exact = [each for each in contest if each.formula.rmse <= EXACT * training.std]
    if settings.held_out and settings.parsimony is None and best in exact:
        best = min(exact, key=lambda each: each.complexity)  # their losses are only rounding
    if best.has_pole:
        warn_once(
            f"The model {best.formula} fits almost exactly, but may have a pole in or near the "
            "inputs' training ranges. Predictions near a pole can be arbitrarily large."
        )
    size, error = best.formula.size, best.formula.error
    smaller = [each for each in allowed if each.formula.size < size and each.formula.error > error]
    smaller = _improving(smaller, margin)
    larger = [each for each in allowed if each.formula.size > size and not each.terms]
    larger = _improving([best, *larger], margin)
    return [each.formula for each in smaller + larger], len(smaller)


def _without_poles(finalists: list[Finalist], training: Training) -> list[Finalist]:
    """A formula that may have a pole stays only if it is almost exact, and far the best."""
    safe = [each for each in finalists if not each.has_pole]
    least = min(each.formula.error for each in safe)
    better = [e for e in finalists if handicapped(e.formula.error, POLE_FACTOR) < least]
    laws = [each for each in better if each.formula.rmse <= _LAW * training.std]
    if better and not laws:
        warn_once(
            "A formula with under a third of the others' training error was left out, because it "
            "may have a pole in or near the inputs' training ranges. To allow poles, use "
            f"{setting('bounded', False)}."
        )
    return safe + laws


def _improving(by_size: list[Finalist], margin: float) -> list[Finalist]:
    front = by_size[:1]
    for each in by_size[1:]:
        last = front[-1].formula.error
        if each.formula.error < min(0.9999 * last, 1.0001 * last) - margin:
            front.append(each)
    return front


def _score(
    each: Finalist, least: float, training: Training, settings: SwitchSettings
) -> tuple[float, int]:
    """By default a description length: the held-out error, raised for what the search chose."""
    rows, inputs = len(training.target), len(training.inputs)
    formula, cost = each.formula, node_cost(settings, rows)
    error = max(formula.error if formula.held_out is None else formula.held_out, least)
    if each.terms:  # among many inputs, some fit by chance, as in the extended BIC
        subsets = math.log(math.comb(inputs, each.terms)) * min(inputs / rows, 1) ** 2
        error = float(handicapped(error, np.exp(subsets / (rows - each.terms))))
    if not settings.held_out or settings.parsimony is not None:
        return penalised(error, each.complexity, cost), formula.size
    length = _FORM * cost * max(each.complexity - _SCALING_NODES, 0)
    if each.terms and formula.error > least:  # far fewer linear models are tried than formulas
        length = each.terms * min(_TERM_NODES * _FORM * cost, _MOST_FOR_A_TERM)
    return float(handicapped(error, np.exp(length))), formula.size
