"""A formula's fitness: its error after linear scaling, with a penalty for its size."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine import Evaluator, Genome, Population, Scores, Work
from ...engine.kernel.compiled import compiled
from ...engine.kernel.instructions import KernelContext, run_tree
from ...engine.kernel.routing import row_buffers
from ...engine.kernel.scaling import squared_error
from ...engine.kernel.sums import LANES, moments
from ...engine.population import Floats, Trees, nth_tree
from ...operators.trees.constant_optimisation import ConstantOptimiser
from ...operators.trees.reweighting import ReweightedOptimiser
from ...storage.arrays import table_of
from .settings import SwitchSettings, node_cost
from .structure import Structure
from .target import Target
from .units import Training, mean_and_std

EXACT = 1e-6
"""Relative errors below this are float32's rounding. Formulas that reach it differ only in size."""
ERROR, UNBOUNDED = range(2)
"""The columns of `Scores.details`: the error, and with `bounded` the fitness if poles were free."""


def penalised(errors: Any, sizes: Any, cost: float) -> Any:
    """Errors, each raised by a share of itself for every node."""
    return errors * (1 + np.sign(errors) * cost * sizes)


def handicapped(errors: Any, factors: Any) -> Any:
    """Errors that are worse by these factors. A user's loss may be negative."""
    with np.errstate(invalid="ignore"):
        return np.where(factors < np.inf, errors * factors ** np.sign(errors), np.inf)


class _Penalty:
    """Turns the errors of trees into their scores."""

    def __init__(self, genome: Genome, training: Training, settings: SwitchSettings) -> None:
        self._structure = Structure(genome, settings, training.search_ranges)
        self._node_cost, self._bounded = node_cost(settings, len(training.target)), settings.bounded

    def __call__(
        self, population: Population, errors: Floats, work: Work, by_case: Any = None
    ) -> Scores:
        factors = self._structure.factors(population)
        fitness = penalised(errors, self._structure.complexities(population), self._node_cost)
        details = [errors, np.where(factors < np.inf, fitness, np.inf)][: 1 + self._bounded]
        by_case = None if by_case is None else handicapped(by_case, factors[:, None])
        return Scores(handicapped(fitness, factors), np.transpose(details), work, errors=by_case)


def _evaluator(genome: Genome, training: Training) -> Evaluator:
    columns = training.search_inputs.items()
    return Evaluator(genome, table_of({name: v.astype(np.float32) for name, v in columns}))


class LossFitness:
    """Scores trees by any loss, in the target's own unit."""

    def __init__(
        self,
        genome: Genome,
        training: Training,
        settings: SwitchSettings,
        target: Target,
        by_case: bool,
    ) -> None:
        self._evaluator, self._training = _evaluator(genome, training), training
        self._scaling, self._penalty = settings.scaling, _Penalty(genome, training, settings)
        self._target, self._by_case = target, by_case

    def __call__(self, population: Population) -> Scores:
        scores = self._loss(population, self._by_case)
        return self._penalty(population, scores.fitness, scores.work, scores.errors)

    def lines(self, population: Population) -> Floats | None:
        """Each slope and intercept, unless they are those of unweighted least squares."""
        return self._loss(population).details if self._scaling and not self._target.plain else None

    def optimiser(self, max_size: int) -> ConstantOptimiser | ReweightedOptimiser:
        """What lowers this loss by moving constants."""
        target, weights = self._target.loss.checked(self._training.target, self._training.weights)
        options = self._scaling, max_size, weights
        if self._target.squared:
            return ConstantOptimiser(self._evaluator, target.astype(np.float32), *options)
        return ReweightedOptimiser(self._evaluator, target, *options, self._target.loss)

    def _loss(self, population: Population, errors: bool = False) -> Scores:
        data, weights = (self._training.target, self._target.loss), self._training.weights
        return self._evaluator.loss(
            population, *data, weights=weights, scaling=self._scaling, errors=errors
        )


class RMSEFitness:
    """Scores individuals of one tree by their RMSE over the target's standard deviation."""

    def __init__(self, genome: Genome, training: Training, settings: SwitchSettings) -> None:
        self.evaluator, target = _evaluator(genome, training), training.search_target
        mean, self._std = mean_and_std(target)
        self.target = (target - mean * settings.scaling).astype(np.float32)
        self._buffers = row_buffers(2, len(target))
        self._buffers[1, : len(target)] = self.target
        self._scaling, self._penalty = settings.scaling, _Penalty(genome, training, settings)

    def __call__(self, population: Population) -> Scores:
        columns, squares = self.evaluator.columns, np.empty(len(population))
        context = self.evaluator.context(population)
        data = columns.addresses, columns.rows, self._buffers
        _score(context, population.flat_trees(), *data, self._scaling, squares)
        errors = np.maximum(np.sqrt(squares / columns.rows) / self._std, EXACT)
        work = Work(node_rows=len(population.symbols) * columns.rows)
        return self._penalty(population, errors, work)

    def lines(self, population: Population) -> None:
        """The slopes and intercepts are those of least squares."""

    def optimiser(self, max_size: int) -> ConstantOptimiser:
        """What lowers this error by moving constants."""
        return ConstantOptimiser(self.evaluator, self.target, self._scaling, max_size)


@compiled
def _score(
    context: KernelContext,
    trees: Trees,
    columns: NDArray,
    rows: int,
    buffers: NDArray,
    scaling: bool,
    squares: NDArray,
) -> None:
    output, target = np.int64(buffers[0].ctypes.data), np.int64(buffers[1].ctypes.data)
    padded = (rows + LANES - 1) // LANES * LANES
    y, yy, _ = moments(target, target, padded)
    for k in range(len(squares)):
        symbols, values = nth_tree(trees, k)
        run_tree(context, symbols, values, columns, rows, output)
        for row in range(rows, padded):
            buffers[0, row] = 0
        f, ff, fy = moments(output, target, padded)
        squares[k] = squared_error(float(rows), f, ff, fy, y, yy, scaling)
