"""A table model's score in its problem's own metric, beside those of plain baselines."""

from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from ...engine import Population
from ...engine.kernel.derivatives import real_constants
from ...engine.objectives import signs_of
from ...engine.problem import score
from ...storage.arrays import column_view
from .table_baseline import LinearBaseline
from .table_model import TableModel, interval

_CONSTANTS_TRIED = 41


class OwnMetric(Protocol):
    """`about` names it in `result.json`."""

    about: dict[str, Any]

    def scores(self, table: pa.Table) -> dict[str, float | None]:
        """The model's `score` on some rows, the constant's `baseline_score`, and any others."""
        ...


def own_metric(
    problem: Any, model: TableModel, train: pa.Table, linear: LinearBaseline
) -> OwnMetric | None:
    """The problem's loss, or the fitness that it names. None if it has only the RMSE."""
    switches = problem._evoray_switches
    if switches.by_loss:
        return None if switches.target.final.plain else _LossMetric(switches, model, train, linear)
    named = isinstance(getattr(problem, "metric", None), str)
    return _FitnessMetric(problem, model, train) if named else None


class _LossMetric:
    def __init__(
        self, switches: Any, model: TableModel, train: pa.Table, linear: LinearBaseline
    ) -> None:
        self._switches, self._target, self._model = switches, switches.target.final, model
        self._constant = self._target.loss.best_constant(*self._actual(train))
        loss, (actual, weights) = self._target.loss, self._actual(train)
        # The line is moved to suit the loss, as for a quantile, and for crps gets a deviation.
        moves = isinstance(loss.kind, str) and loss.kind != "log_loss"
        shift = loss.best_constant(actual - linear.outputs(train), weights) if moves else 0.0
        self._linear, self._shift = linear, np.ravel(shift)
        name, label = self._target.loss.name, self._target.label
        self.about = {"name": name, "label": label, "higher_is_better": False}

    def scores(self, table: pa.Table) -> dict[str, float | None]:
        loss, (actual, weights) = self._target.loss, self._actual(table)
        if weights is not None and not weights.any():
            return {"score": None, "baseline_score": None}
        each = [self._switches.outputs(one, table)[: loss.trees] for one in self._model.solutions]
        with np.errstate(all="ignore"):
            outputs = np.mean(each, axis=0)
            if loss.kind == "log_loss":  # members' probabilities are averaged, not their log odds
                one, zero = (
                    np.logaddexp.reduce(-np.logaddexp(0, s * np.array(each))) for s in (-1, 1)
                )
                outputs = one - zero
        # As in the predictions, the training mean replaces an output that is not finite.
        fallback = self._constant if loss.kind in ("log_loss", "crps") else self._model.mean
        outputs = np.where(np.isfinite(outputs), outputs, np.reshape(fallback, (-1, 1)))
        line = [self._linear.outputs(table) + self._shift[0], *self._shift[1:]]
        forecasts = {"": outputs, "baseline_": np.ravel(self._constant), "linear_": line}
        scores: dict[str, float | None] = {}
        for prefix, parts in forecasts.items():
            scores[f"{prefix}score"] = loss(parts if loss.trees > 1 else parts[0], actual, weights)
            if loss.kind == "crps":
                with np.errstate(over="ignore"):
                    ends = interval(parts[0], np.exp(parts[1]))
                inside = (ends["lower"] <= actual) & (actual <= ends["upper"])
                scores[f"{prefix}coverage"] = float(np.average(inside, weights=weights))
        return scores

    def _actual(self, table: pa.Table) -> tuple[Any, Any]:
        weights = self._target.weights
        return column_view(table, self._target.column), weights and column_view(table, weights)


class _FitnessMetric:
    """The problem scores its own solutions on other rows. Bagged members' scores are averaged."""

    def __init__(self, problem: Any, model: TableModel, train: pa.Table) -> None:
        self._problem, self._sign = problem, signs_of(problem)[0]
        self._best = Population.join([each.individual(problem.genome) for each in model.solutions])
        self._constant = self._best_constant(train)
        name = problem.metric
        self.about = {"name": name, "label": name, "higher_is_better": bool(self._sign < 0)}

    def scores(self, table: pa.Table) -> dict[str, float | None]:
        problem = self._on(table)
        own, base = (
            None if each is None else float(self._sign * score(problem, each).fitness.mean())
            for each in (self._best, self._constant)
        )
        return {"score": own, "baseline_score": base}

    def _on(self, table: pa.Table) -> Any:
        return type(self._problem)(self._problem.settings, table)

    def _best_constant(self, train: pa.Table) -> Population | None:
        """The fittest tree of one constant, if the genome is one tree that can be a constant."""
        genome = self._problem.genome
        if len(genome.trees) > 1:
            return None
        tables, actual = genome.grammar.tables, column_view(train, self._problem.target)
        usable = np.flatnonzero(real_constants(genome) & tables.fits[:, tables.roots[0]])
        if not len(usable):
            return None
        quantiles = np.quantile(actual, np.linspace(0, 1, _CONSTANTS_TRIED))
        values = np.unique([*quantiles, actual.mean(), -1.0, 0.0, 1.0])
        trees = [[[(genome.grammar.symbols[usable[0]].name, value)]] for value in values.tolist()]
        trials = genome.from_tokens(trees, [self._best.genes[0].tolist()] * len(trees))
        return trials.take([score(self._on(train), trials).keys.argmin()])
