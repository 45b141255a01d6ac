"""M5' (Quinlan 1992; Wang and Witten 1997) and M5Rules (Holmes, Hall and Frank 1999), on arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field

from ....engine.kernel.compiled import compiled
from ....weather import Floats, RainSettings
from .growth import LEAF, Grown, Integers, grow
from .linear import Fits, estimated_error, fit_nodes

_SMOOTHING = 15
# Errors below this share of the root's standard deviation are rounding, and count as equal.
_EXACT = 1e-9


class M5Settings(RainSettings):
    """The defaults are Weka's, which the papers ran."""

    min_rows: int = Field(default=4, ge=1, description="A node with fewer rows is not split")
    regression_tree: bool = Field(
        default=False, description="Give each node its mean instead of a linear model"
    )
    pruned: bool = Field(
        default=True, description="Cut back the subtrees that do not lower the estimated error"
    )
    pruning_factor: float = Field(
        default=2.0,
        ge=0,
        le=1000,
        description="f in (n + f v) / (n - v), which scales the error of v parameters on n rows",
    )
    smoothed: bool = Field(
        default=True, description="Blend each leaf's model with those of the nodes above it"
    )


@dataclass(frozen=True, eq=False)
class ModelTree:
    """A finished tree. `allowed` has a bit for each column that a node's model may use."""

    columns: Floats
    actual: Floats
    nodes: Grown
    allowed: Integers
    settings: M5Settings

    @classmethod
    def fit(cls, inputs: Floats, actual: Floats, settings: M5Settings) -> Self:
        """Fit to `inputs`, which has a row for each actual value and at most 63 columns."""
        return cls.on_rows(*_sorted_columns(inputs), actual, settings)

    @classmethod
    def on_rows(
        cls, columns: Floats, order: Integers, actual: Floats, settings: M5Settings
    ) -> Self:
        """Fit to the rows in `order`, which is as `grow` takes it."""
        nodes = grow(columns, actual, order, settings.min_rows)
        allowed = np.zeros(len(nodes.left), np.int64)
        if not settings.regression_tree:
            _mark_tested_columns(nodes, allowed)
        if settings.pruned:
            factor = settings.pruning_factor
            fits = fit_nodes(columns, actual, nodes, np.arange(len(allowed)), allowed, factor)
            parameters = 1 + np.count_nonzero(fits.coefficients[:, :-1], axis=1)
            _prune(nodes, fits, parameters, factor, _EXACT * actual[nodes.rows].std())
        return cls(columns, actual, nodes, allowed, settings)

    def leaves(self) -> Integers:
        """The leaves, from the shallowest."""
        reached = self.nodes.parent != LEAF
        reached[0] = True
        return np.flatnonzero(reached & (self.nodes.left == LEAF))

    def rows(self, node: int) -> Integers:
        """The training rows that reach a node."""
        return self.nodes.rows[self.nodes.start[node] : self.nodes.stop[node]]

    def path(self, node: int) -> list[int]:
        """The nodes from this one up to the root."""
        path = [node]
        while path[-1]:
            path.append(int(self.nodes.parent[path[-1]]))
        return path

    def models(self, leaves: list[int]) -> Iterator[Floats]:
        """Each leaf's weights and then its constant.

        Smoothing blends linear models by fixed shares, so it is done here once and for all.
        """
        paths = [self.path(leaf) if self.settings.smoothed else [leaf] for leaf in leaves]
        needed = np.unique(np.concatenate(paths))
        factor = self.settings.pruning_factor
        own, _ = fit_nodes(self.columns, self.actual, self.nodes, needed, self.allowed, factor)
        for path in paths:
            model = own[path[0]]
            for below, node in pairwise(path):
                rows = len(self.rows(below))
                model = (rows * model + _SMOOTHING * own[node]) / (rows + _SMOOTHING)
            yield model


def best_leaves(
    inputs: Floats, actual: Floats, settings: M5Settings
) -> Iterator[tuple[ModelTree, int]]:
    """M5Rules: take the leaf that covers most rows, and fit a new tree to the rest, until none."""
    columns, order = _sorted_columns(inputs)
    uncovered = np.ones(len(actual), np.bool_)
    while order.size:
        tree = ModelTree.on_rows(columns, order, actual, settings)
        leaves = tree.leaves()
        best = int(leaves[(tree.nodes.stop - tree.nodes.start)[leaves].argmax()])
        yield tree, best
        uncovered[tree.rows(best)] = False
        order = order[uncovered[order]].reshape(len(columns), -1)


def _sorted_columns(inputs: Floats) -> tuple[Floats, Integers]:
    columns = np.ascontiguousarray(inputs.T)
    return columns, np.argsort(columns, axis=1, kind="stable")


@compiled
def _mark_tested_columns(nodes: Grown, tested: Integers) -> None:
    for node in range(len(tested) - 1, -1, -1):
        left = nodes.left[node]
        if left != LEAF:
            tested[node] = 1 << nodes.column[node] | tested[left] | tested[left + 1]


@compiled
def _prune(nodes: Grown, fits: Fits, parameters: Integers, factor: float, exact: float) -> None:
    """From the leaves up, make a leaf of each node whose model is no worse than its subtree.

    A subtree is judged as one model, whose parameters are its leaves' and its thresholds. The
    error and the parameters of a node that stays become those of its subtree.
    """
    for node in range(len(parameters) - 1, -1, -1):
        left, right = nodes.left[node], nodes.left[node] + 1
        if left == LEAF:
            continue
        rows = nodes.stop[node] - nodes.start[node]
        share = (nodes.stop[left] - nodes.start[left]) / rows
        error = share * fits.error[left] + (1 - share) * fits.error[right]
        size = parameters[left] + parameters[right] + 1
        own = estimated_error(fits.error[node], rows, parameters[node], factor)
        if fits.error[node] <= exact or own <= estimated_error(error, rows, size, factor):
            nodes.left[node] = LEAF
        else:
            fits.error[node], parameters[node] = error, size
    for node in range(1, len(parameters)):
        if nodes.left[nodes.parent[node]] == LEAF:
            nodes.left[node] = nodes.parent[node] = LEAF
