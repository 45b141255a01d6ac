"""DGP's fitness where a classifier chooses the branch: one for each LC and UC on a grid."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....baselines.classifiers import AnyClassifier, ClassifierSettings, fit_classifier
from ....engine import Evaluator, Genome, Population, Scores, Work
from ....engine.kernel.columns import column
from ....engine.kernel.compiled import compiled
from ....engine.kernel.instructions import KernelContext
from ....engine.kernel.routing import ROWS, START, Routes, make_routes, row_buffers, run_branch
from ....engine.population import Trees, nth_tree
from ....weather import RAIN_LAGS
from .chromosome import BRANCHES
from .fitness import TAU, ErrorSums, branch_error, squared_errors, tau_b
from .model import Bound, true_classes
from .settings import DGPSettings

_TABLES_REMEMBERED = 64


class ClassifiedFitness:
    """Scores individuals of three trees and the genes LC and UC."""

    def __init__(self, genome: Genome, table: pa.Table, settings: DGPSettings) -> None:
        self._settings, self._evaluator = settings, Evaluator(genome, table)
        self._columns = np.array([column(table, name) for name in (*RAIN_LAGS, "target")])
        self._ascending, rows = np.sort(self._columns[-1]), table.num_rows
        self._routes = make_routes(rows, len(self._columns), len(BRANCHES), spans=1)
        self._by_branch = row_buffers(len(self._columns), rows)
        self._addresses = np.array([each.ctypes.data for each in self._by_branch], np.int64)
        counts = np.zeros((len(BRANCHES), 3), np.int64)
        self._sums = ErrorSums(np.float32(settings.penalty), row_buffers(2, rows), counts)
        own = settings.model_dump_json(include={"classifier", *ClassifierSettings.model_fields})
        self._branches = _known_branches(hashlib.sha256(self._columns.tobytes()).digest(), own)

    def bounds(self, genes: Sequence[float] | NDArray) -> tuple[Bound, Bound]:
        """LC and UC at the nearest points of the grid, unless they are fixed."""
        lc, uc = (Bound.of(self._ascending, share) for share in self._on_grid(np.asarray(genes)))
        return lc, uc

    def classifier(self, lc: Bound, uc: Bound) -> AnyClassifier:
        """The classifier of the training rows under these bounds."""
        labels = true_classes(self._columns[-1], lc, uc)
        return fit_classifier(self._settings.classifier, self._lags(), labels, self._settings)

    def __call__(self, population: Population) -> Scores:
        fitness, details = np.empty(len(population)), np.empty((len(population), TAU + 1))
        kernel = self._evaluator.context(population), self._routes, self._sums, self._addresses
        pairs, pair_of = np.unique(self._on_grid(population.genes), axis=0, return_inverse=True)
        done = 0
        for k, pair in enumerate(pairs):
            lc, uc = self.bounds(pair)
            self._route(lc, uc)
            group = np.flatnonzero(pair_of == k)
            bounds = np.float32(lc.tenths_mm), np.float32(uc.tenths_mm)
            done += _score_group(*kernel, population.flat_trees(), group, *bounds, fitness, details)
        saved = len(population.symbols) * len(self._ascending) - done
        return Scores(fitness, details, Work(node_rows=done, node_rows_saved=saved))

    def _route(self, lc: Bound, uc: Bound) -> None:
        """Sort the columns by the branch that the classifier chooses, so that each has one span."""
        key = lc.tenths_mm, uc.tenths_mm
        if key not in self._branches:
            self._branches[key] = self.classifier(lc, uc).predict(self._lags()).astype(np.uint8)
        branches, spans = self._branches[key], self._routes.spans[:, 0]
        order = np.argsort(branches, kind="stable")
        self._by_branch[:, : len(order)] = self._columns.take(order, axis=1)
        spans[:, ROWS] = np.bincount(branches, minlength=len(BRANCHES))
        spans[:, START] = spans[:, ROWS].cumsum() - spans[:, ROWS]

    def _on_grid(self, shares: NDArray) -> NDArray[np.float64]:
        if self._settings.class_bounds:
            return shares
        # At 0 and 100 one class would hold every row: no decomposition, yet a perfect accuracy.
        steps = self._settings.criterion_grid
        return np.rint(shares * steps).clip(1, steps - 1) / steps

    def _lags(self) -> NDArray[np.float64]:
        return np.array(self._columns[:-1].T, np.float64, order="C")


@lru_cache(_TABLES_REMEMBERED)
def _known_branches(table: bytes, settings: str) -> dict[tuple[float, float], NDArray[np.uint8]]:
    """The rows' branches by (LC, UC). They depend on no seed, so the runs of a sweep share them."""
    return {}


@compiled
def _score_group(
    context: KernelContext,
    routes: Routes,
    sums: ErrorSums,
    columns: NDArray,
    trees: Trees,
    group: NDArray,
    lc: float,
    uc: float,
    fitness: NDArray,
    details: NDArray,
) -> int:
    outputs, node_rows = np.int64(sums.buffers[0].ctypes.data), 0
    for k in group:
        total, all_rows = 0.0, 0
        for b in range(TAU):
            symbols, values = nth_tree(trees, k * TAU + b)
            rows = run_branch(context, routes, b, symbols, values, columns, outputs)
            squares = squared_errors(sums, routes.staging[-1], b, rows, lc, uc)
            details[k, b] = branch_error(squares, rows)
            total, all_rows = total + squares, all_rows + rows
            node_rows += len(symbols) * rows
        fitness[k], details[k, TAU] = np.sqrt(total / all_rows), tau_b(sums.counts)
    return node_rows
