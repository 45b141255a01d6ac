"""A normal distribution in stages: a search for the mean, one for the log deviation, and a refit.

One search for both trees is many times slower, because its constants cannot be optimised by least
squares. Here both searches use the RMSE: the second predicts the logarithm of the first's errors.
"""

import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from ...engine import Loss
from ...engine.coordinator import search
from ...engine.executor import LocalExecutor
from ...engine.expressions.algebra import mark_positive, simplify
from ...engine.expressions.constants import rounded, with_digits
from ...engine.expressions.expression import (
    Expression,
    Inputs,
    constants_of,
    evaluate,
    mark_protected,
    substitute,
)
from ...engine.expressions.formula import Formula, store_front
from ...engine.expressions.notation import as_text
from ...engine.kernel.scaling import rms
from ...engine.population import Floats
from ...engine.streams import Streams
from ...operators.migration import Migration
from ...operators.trees.constant_optimisation import sampled_rows
from ...storage.arrays import table_of
from ...weather.least_squares import least_squares
from ..solution import Solution
from .fitness import penalised
from .settings import node_cost

_CRPS = Loss("crps")
_MOST_GENERATIONS, _MOST_INDIVIDUALS = 50, 1000
_MEAN_LOG_SIZE = -0.635  # of log |z|, for a standard normal z
_SIZE_OF_A_POWER = 6  # of a × log(mean) + b, in which the mean is paid for already
_SIZE_OF_A_TERM = 4  # of + a × x
_STEPS = 6
_TOLERANCE = 0.01  # rounding may move the mean, and the deviation, by this share of the deviation
# A wrong deviation raises the CRPS by a quarter of the share that it lowers the likelihood by.
_COST_SHARE = 1 / 3


def with_deviation(problem: Any, solution: Solution) -> Solution:
    """A solution for the mean, joined by a log deviation, with the coefficients of least CRPS."""
    switches = problem._evoray_switches
    target, (front, chosen) = switches.target, switches.front(solution)
    every = problem.data[target.weights] if target.weights else np.ones(problem.table.num_rows)
    used = np.flatnonzero(every)
    sample = used[sampled_rows(len(used))]
    whole, some = (_Rows(problem, rows, every[rows]) for rows in (used, sample))
    means = [each._expression for each in front]
    while chosen and 2 * len(constants_of(means[chosen])) > len(used):
        chosen -= 1  # a mean that can pass through most rows leaves no errors to learn from
    cost = _COST_SHARE * node_cost(switches.settings, len(sample))
    with np.errstate(all="ignore"):
        best = _best_deviation(problem, some, means[chosen], cost)
        logs = evaluate(best, some.inputs)
        means = [some.fit_mean(each, logs) for each in means]
        # Once the noisiest rows count less, terms that fitted their noise stop paying their way.
        errors = np.array([some.crps(evaluate(each, some.inputs), logs) for each in means])
        sizes = np.array([each.size for each in front])
        chosen = int(penalised(errors, sizes, cost)[: chosen + 1].argmin())
        # Errors on new rows exceed those in training, as in Akaike's final prediction error.
        share = min(degrees_of_freedom(means[chosen], front[chosen].size) / len(used), 0.5)
        predicted = evaluate(means[chosen], whole.inputs)
        best = whole.fit_deviation(predicted, best, math.log((1 + share) / (1 - share)) / 2)
        best = whole.marked(rounded(best, some.inputs, _TOLERANCE / 10))
        logs = evaluate(best, whole.inputs)
        front = [whole.formula(*pair, logs) for pair in zip(front, means, strict=True)]
    least = np.minimum.accumulate([each.error for each in front])
    kept = [k for k, each in enumerate(front) if k == chosen or each.error == least[k]]
    front, chosen = [front[k] for k in kept], kept.index(chosen)
    more = solution.more | store_front(front, chosen) | {"others": [best]}
    texts = [front[chosen].text(), as_text(best, False)]
    return solution.model_copy(update={"formulas": texts, "more": more})


def degrees_of_freedom(mean: Expression, size: int) -> int:
    """One for each node, which the search chose to fit the rows, but one for a linear term."""
    terms = mean[1:] if type(mean) is tuple and mean[0] == "add" else [mean]
    linear = sum(type(_factored(each)[1]) is str for each in terms)
    return max(size - (_SIZE_OF_A_TERM - 1) * linear, len(constants_of(mean)))


def _best_deviation(problem: Any, rows: "_Rows", mean: Expression, cost: float) -> Expression:
    predicted = evaluate(mean, rows.inputs)
    errors = np.abs(rows.actual - predicted)
    floor = max(0.01 * float(np.median(errors)), 1e-4 * errors.mean(), 1e-9 * rms(rows.actual))
    logs = np.log(errors + (floor or 1e-9)) - _MEAN_LOG_SIZE
    found = {each._expression: each.size for each in _searched(problem, rows.positions, logs)}
    if predicted.min() > 0 and np.ptp(predicted):  # errors often grow with the mean
        found["add", ("mul", 0.0, ("log", mean)), float(logs.mean())] = _SIZE_OF_A_POWER
    fitted = [rows.fit_deviation(predicted, each) for each in found]
    losses = np.array([rows.crps(predicted, evaluate(each, rows.inputs)) for each in fitted])
    return fitted[penalised(losses, np.array([*found.values()]), cost).argmin()]


def _searched(problem: Any, rows: Any, values: Floats) -> list[Formula]:
    """The best formula at each size for these values, from a short search with a fixed seed."""
    given, columns = problem.settings, {name: each[rows] for name, each in problem.data.items()}
    changes = {
        "generations": min(given.generations, _MOST_GENERATIONS),
        "population": min(given.population, _MOST_INDIVIDUALS),
        "max_seconds": given.max_seconds and given.max_seconds / 4,
    }
    settings = given.model_copy(update=changes | {"islands": 1, "members": 1, "stop_at": None})
    second = type(problem)(settings, table_of(columns | {problem.target: values}))
    events = search(settings, Streams(0), LocalExecutor(second), Migration(settings))
    switches = second._evoray_switches
    return switches.front(switches.solution(deque(events, maxlen=1)[0].state.archive()))[0]


class _Rows:
    """Training rows, on which Fisher scoring lowers the CRPS."""

    def __init__(self, problem: Any, rows: Any, weights: Floats) -> None:
        self.inputs: Inputs = {name: problem.data[name][rows] for name in problem.inputs}
        self.positions, self._known = rows, problem._evoray_switches._training.known
        self.actual, self._weights = problem.data[problem.target][rows], weights

    def crps(self, mean: Floats, log_deviation: Floats) -> float:
        return _CRPS([mean, log_deviation], self.actual, self._weights)

    def marked(self, expression: Expression) -> Expression:
        return mark_positive(mark_protected(expression, self.inputs), self._known)

    def formula(self, before: Formula, mean: Expression, log_deviation: Floats) -> Formula:
        outputs = evaluate(mean, self.inputs)
        errors = {"rmse": rms(outputs - self.actual), "loss": self.crps(outputs, log_deviation)}
        return replace(before, _expression=self.marked(mean), held_out=None, **errors)

    def fit_mean(self, mean: Expression, log_deviation: Floats) -> Expression:
        from scipy.special import erf

        line, deviation = _Sum(mean, self.inputs), np.exp(log_deviation)
        for _ in range(_STEPS):
            z = (self.actual - line.outputs()) / deviation
            residuals = math.sqrt(math.pi) * deviation * erf(z / math.sqrt(2))
            line.step(residuals, self._weights / deviation, lambda m: self.crps(m, log_deviation))
        return line.expression(deviation)

    def fit_deviation(self, mean: Floats, start: Expression, shift: float = 0.0) -> Expression:
        line = _Sum(start, self.inputs)
        for _ in range(_STEPS):
            deviation = np.exp(line.outputs())
            residuals = 2 - math.sqrt(8) * np.exp(-(((self.actual - mean) / deviation) ** 2) / 2)
            line.step(residuals, self._weights * deviation, lambda logs: self.crps(mean, logs))
        line.coefficients[-1] += shift
        return line.expression(1.0)


class _Sum:
    """An expression as a sum of terms, the last being 1. Moving their coefficients adds no pole."""

    def __init__(self, expression: Expression, inputs: Inputs) -> None:
        parts = expression[1:] if _is(expression, "add") else [expression]
        pairs = [_factored(each) for each in parts if type(each) is not float]
        pairs.append((sum(each for each in parts if type(each) is float), 1.0))
        self.coefficients = np.array([coefficient for coefficient, _ in pairs], np.float64)
        self._terms = {str(k): term for k, (_, term) in enumerate(pairs)}
        self._values = np.array([evaluate(term, inputs) for term in self._terms.values()])

    def outputs(self, move: Floats | float = 0.0) -> Floats:
        return np.einsum("p,pr->r", self.coefficients + move, self._values)

    def step(self, residuals: Floats, weights: Floats, loss: Any) -> None:
        """Regress the residuals on the terms, and go as far that way as lowers the loss."""
        roots, before = np.sqrt(weights / weights.max()), loss(self.outputs())
        move = least_squares((self._values * roots).T, residuals * roots)
        for share in (1.0, 0.25):
            if loss(self.outputs(share * move)) < before:
                self.coefficients += share * move
                return

    def expression(self, unit: Floats | float) -> Expression:
        """With the digits that matter beside `unit`."""
        pairs = zip(self.coefficients.tolist(), self._terms, strict=True)
        line = ("add", 0.0, *(("mul", coefficient, name) for coefficient, name in pairs))
        line = rounded(line, dict(zip(self._terms, self._values / unit, strict=True)), _TOLERANCE)
        return with_digits(simplify(substitute(line, self._terms)))


def _factored(term: Any) -> tuple[float, Expression]:
    if _is(term, "mul") and type(term[1]) is float:
        return term[1], ("mul", *term[2:]) if len(term) > 3 else term[2]
    return 1.0, term


def _is(node: Expression, operation: str) -> bool:
    return type(node) is tuple and node[0] == operation
