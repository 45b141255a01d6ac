"""The plain model that a table's formula has to beat: a linear one of the same inputs."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ...storage.arrays import Floats, column_view

_RIDGE = 1e-9  # of a column's own sum of squares, so that dependent columns have a solution
_NEWTON_STEPS = 12


class LinearBaseline:
    """Least squares, or with `logistic` a logistic regression, whose outputs are log odds."""

    def __init__(
        self,
        train: pa.Table,
        inputs: Sequence[str],
        target: str,
        weights: str | None,
        logistic: bool,
    ) -> None:
        self._inputs, self._logistic = inputs, logistic
        columns, actual = self._columns(train), column_view(train, target)
        shares = column_view(train, weights) if weights else np.ones(len(actual))
        shares = shares / shares[shares > 0].mean()
        self._centres = np.average(columns, axis=1, weights=shares)[:, None]
        sizes = np.abs(columns - self._centres).max(axis=1).clip(min=1e-300)  # squares overflow
        squares = ((columns - self._centres) / sizes[:, None]) ** 2
        spreads = sizes * np.sqrt(np.average(squares, axis=1, weights=shares))
        self._spreads = np.where(np.ptp(columns[:, shares > 0], axis=1), spreads, np.inf)[:, None]
        terms = self._terms(train)
        self._slopes, self._offset = np.zeros(len(terms)), 0.0
        if not logistic:
            self._offset = float(np.average(actual, weights=shares))
            self._step(terms, shares, shares * (actual - self._offset), _RIDGE * shares.sum())
        for _ in range(_NEWTON_STEPS if logistic else 0):
            chance = self._probability(np.einsum("p,pr->r", self._slopes, terms))
            # A unit penalty keeps the slopes finite where a line separates the classes.
            self._step(terms, shares * chance * (1 - chance), shares * (actual - chance), 1.0)

    @property
    def name(self) -> str:
        """What results call it."""
        return "logistic regression" if self._logistic else "least squares"

    def outputs(self, table: pa.Table) -> Floats:
        """The line's value on each row."""
        return self._offset + np.einsum("p,pr->r", self._slopes, self._terms(table))

    def predict(self, table: pa.Table) -> Floats:
        """That value, or the probability that it stands for."""
        outputs = self.outputs(table)
        return self._probability(outputs) if self._logistic else outputs

    def _step(self, terms: Floats, curvatures: Floats, residuals: Floats, penalty: float) -> None:
        penalties = np.array([1e-12, *[penalty] * (len(terms) - 1)])
        # einsum avoids BLAS, whose sums depend on its number of threads.
        products = np.einsum("pr,qr->pq", terms * curvatures, terms) + np.diag(penalties)
        gradient = np.einsum("pr,r->p", terms, residuals) - penalties * self._slopes
        self._slopes = self._slopes + np.linalg.solve(products, gradient)

    def _columns(self, table: pa.Table) -> Floats:
        return np.array([column_view(table, name) for name in self._inputs])

    def _terms(self, table: pa.Table) -> Floats:
        standardised = (self._columns(table) - self._centres) / self._spreads
        return np.vstack([np.ones(table.num_rows), standardised])

    @staticmethod
    def _probability(log_odds: Floats) -> Floats:
        return np.exp(-np.logaddexp(0, -log_odds))
