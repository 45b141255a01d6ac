"""Optimising constants for any loss, by iteratively reweighted least squares.

Around its present predictions, a tree's loss on each row is replaced by a parabola. A step that
lowers those is kept only if it lowers the true loss too.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...engine import Evaluator, Loss, Population
from ...engine.kernel.derivatives import TAPE_ROWS
from ...engine.population import Floats
from ...storage.arrays import table_of
from .constant_optimisation import ConstantOptimiser, sampled_rows

_DIFFERENCE = 0.01  # the step of a finite difference, as a share of a prediction's usual reach
_LOG_ODDS_REACH = 4.0
_AFTER_FAILURE = 0.25  # the factor by which a step shrinks after one that failed


class ReweightedOptimiser:
    """Lowers a loss, as `ConstantOptimiser` does the squared error."""

    def __init__(
        self,
        evaluator: Evaluator,
        target: Floats,
        scaling: bool,
        max_size: int,
        weights: Floats | None,
        loss: Loss,
    ) -> None:
        self._evaluator, self._loss = evaluator, loss
        self._scaling, self._max_size = scaling, max_size
        self._target, self._weights = loss.checked(target, weights)
        used = np.flatnonzero(self._weights)
        self._rows = used[sampled_rows(len(used))]
        self.blocks = -(-len(self._rows) // TAPE_ROWS)
        self._samples: dict[tuple[int, int], _Sample] = {}

    def optimise(
        self, population: Population, starts: NDArray[np.int64], rows: int, steps: int
    ) -> Population:
        """Optimise the individuals whose start is not −1, all on the rows of the first of them."""
        if not (chosen := starts >= 0).any():
            return population
        blocks = min(-(-rows // TAPE_ROWS), self.blocks)
        key = int(starts[chosen][0]) // blocks, blocks
        if key not in self._samples:
            count = min(blocks * TAPE_ROWS, len(self._rows))
            taken = self._rows.take(np.arange(count) + key[0] * count, mode="wrap")
            columns = zip(
                self._evaluator.columns.names, self._evaluator.columns.arrays, strict=True
            )
            table = table_of({name: values[taken] for name, values in columns})
            data = Evaluator(self._evaluator.genome, table), self._target[taken]
            self._samples[key] = _Sample(
                *data, self._scaling, self._max_size, self._weights[taken], self._loss
            )
        values = population.values.copy()
        with np.errstate(all="ignore"):
            optimised = self._samples[key].optimise(population.take(chosen), steps)
        values[chosen.repeat(population.sizes())] = optimised.values
        return replace(population, values=values)


class _Sample:
    """Some rows, and the steps that are taken on them."""

    def __init__(
        self,
        evaluator: Evaluator,
        target: Floats,
        scaling: bool,
        max_size: int,
        weights: Floats,
        loss: Loss,
    ) -> None:
        self._evaluator, self._target, self._weights = evaluator, target, weights
        self._scaling, self._loss = scaling, loss
        self._optimisers = [
            ConstantOptimiser(evaluator, target.astype("f4"), scaling and not k, max_size, weights)
            for k in range(loss.trees)
        ]

    def optimise(self, population: Population, steps: int) -> Population:
        sizes, starts = population.sizes(), np.zeros(len(population), np.int64)
        (losses, lines), shares = self._score(population), np.ones((self._loss.trees, len(sizes)))
        for _ in range(steps):
            for tree, optimiser in enumerate(self._optimisers):
                own, old = self._parabolas(population, lines, tree), population.values
                moved = optimiser.optimise(population, starts, len(self._target), 2, tree, own)
                values = old + shares[tree].repeat(sizes) * (moved.values - old)
                tried, tried_lines = self._score(replace(population, values=values))
                better = tried < losses
                population = replace(population, values=np.where(better.repeat(sizes), values, old))
                losses = np.where(better, tried, losses)
                lines = np.where(better[:, None], tried_lines, lines)
                shares[tree] = np.where(better, 1.0, shares[tree] * _AFTER_FAILURE)
        return population

    def _score(self, population: Population) -> tuple[Floats, Floats]:
        scores = self._evaluator.loss(
            population, self._target, self._loss, weights=self._weights, scaling=self._scaling
        )
        return scores.fitness, scores.details

    def _parabolas(self, population: Population, lines: Floats, tree: int) -> tuple[Floats, Floats]:
        trees = range(self._loss.trees)
        predicted = np.array([self._evaluator.outputs(population, k) for k in trees], np.float64)
        if self._scaling:
            predicted[0] = lines[:, :1] * predicted[0] + lines[:, 1:]
        return parabolas(self._loss, predicted, self._target, tree)


def parabolas(loss: Loss, predicted: Floats, target: Floats, tree: int) -> tuple[Floats, Floats]:
    """Where each row's parabola is lowest, and its curvature, as individuals × rows.

    `predicted` is trees × individuals × rows, and the parabolas are in the output of one tree.
    """
    # The reach is how far a row may pull its prediction: to the target, if that has its unit.
    reach = np.abs(predicted[0] - target)
    if tree or loss.kind == "log_loss":
        reach = np.full_like(reach, 1.0 if tree else _LOG_ODDS_REACH)
    step = np.zeros((*predicted.shape[:2], 1))
    step[tree] = h = _DIFFERENCE * reach.mean(axis=1, keepdims=True)
    below, at, above = (
        loss.by_row(each if loss.trees > 1 else each[0], target)
        for each in (predicted - step, predicted, predicted + step)
    )
    slope = (above - below) / (2 * h)
    curvature = np.maximum((above - 2 * at + below) / h**2, abs(slope) / np.maximum(reach, h))
    lowest = predicted[tree] - np.where(curvature > 0, slope / curvature, 0.0)
    return lowest, curvature / curvature.max(axis=1, keepdims=True)
