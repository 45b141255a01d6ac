"""A table made ready for a problem that predicts one of its columns, and the scoring of that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...problems import Solution, TableProblem, TableSettings
from ...problems.switches.report import front_report
from ...problems.switches.settings import is_ours
from ...results.run import error_scores
from ...runtime.errors import DataError
from ...runtime.options import arguments_of, option, setting
from ...runtime.wording import counted
from ...storage.arrays import arrow_column, column_values, column_view, repeated, table_of
from ...storage.tables.columns import LARGEST, choose_inputs, complete_rows, numbers
from ...storage.tables.data_table import DataTable
from ...storage.tables.encoding import Encoding
from ...weather import Period
from ..runs.data_used import DataUsed, table_up_to
from ..runs.spec import RunSpec
from .outcome import Outcome, SearchResults
from .plain import describe, in_own_sign
from .table_baseline import LinearBaseline
from .table_metric import OwnMetric, own_metric
from .table_model import TableModel, interval

Rows = NDArray[np.int64]
_LEAST_ROWS = 2


@dataclass(frozen=True)
class Fitted:
    """A model, and its problem's description and reports."""

    model: TableModel
    lines: list[str]
    reports: list[Any]
    metric: OwnMetric | None
    linear: LinearBaseline


@dataclass(frozen=True)
class TableTask:
    """The data of a run. `table` has only the training rows, so nothing else shapes the model.

    With periods, only the `visible` rows of the `source` are read, which end with the last period.
    """

    source: DataTable
    visible: DataTable
    used: DataUsed | None
    table: pa.Table
    held_out: pa.Table
    rows: dict[str, Rows]  # by split: positions in the source
    dropped: int
    encoding: Encoding | None
    cells: dict[str, dict[str, Any]]  # by split: the counts of filled and unseen cells

    @classmethod
    def prepare(cls, spec: RunSpec, whole: DataTable, largest: float = LARGEST) -> Self:
        """Choose the columns, keep the test rows apart, and encode or drop what is no number."""
        settings, period = spec.settings, spec.test or spec.train
        source = table_up_to(whole, period.last) if period else whole
        used = DataUsed.of(source, period.last) if period else None
        target = spec.model.kind.target_of(settings)
        encodes, weights = (
            is_ours(settings, "encode") and settings.encode,
            spec.model.kind.weights_of(settings),
        )
        with arguments_of("read_table", ["missing"]):
            actual = numbers(source, target, largest)
            inputs = choose_inputs(source, target, settings.inputs, text_too=encodes)
            inputs = _without_weights(inputs, weights, target) if weights else inputs
            required = [*([] if encodes else inputs), *([weights] if weights else [])]
            columns = {name: numbers(source, name, largest) for name in required}
        columns[target] = actual
        complete = np.flatnonzero(complete_rows(columns))
        train, test = (
            _by_date(source, complete, spec) if spec.train else _by_share(complete, settings)
        )
        if len(train) < _LEAST_ROWS or (spec.test and not len(test)):
            fuller = (
                f"no empty cell. Add rows, choose fuller columns with {setting('inputs', 'a,b')},"
            )
            usable = (
                f"a value in {' and '.join(map(repr, columns))}. Add rows" if encodes else fuller
            )
            raise DataError(
                f"{source.source} leaves too few rows, {len(train)} to train on and {len(test)} to "
                f"test on: {len(complete)} of its {len(actual)} rows have {usable} or change the "
                "split."
            )
        rows, encoding, cells = {"train": train, "test": test}, None, {}
        if encodes:
            with arguments_of("read_table", ["missing"]):
                encoding = Encoding.fit(source, inputs, train, largest)
                encoded = encoding.apply(source, largest=largest)
            if encoding.left_out and settings.inputs is not None:
                raise DataError(
                    f"In {source.source}, these columns cannot be inputs: {encoding.reasons()}. "
                    "Leave them out of `inputs`, or make numbers of them."
                )
            columns = encoded.values | columns
            cells = {split: encoded.counts(each) for split, each in rows.items()}
        table, held_out = (table_of({k: v[r] for k, v in columns.items()}) for r in (train, test))
        dropped = len(actual) - len(complete)
        return cls(whole, source, used, table, held_out, rows, dropped, encoding, cells)

    @property
    def data(self) -> dict[str, Any]:
        return self.source.about

    def same_source(self, other: Any) -> bool:
        return self.source is getattr(other, "source", None)

    def can_replace(self, other: Any) -> bool:
        same_rows = self.same_source(other) and np.array_equal(
            self.rows["test"], other.rows["test"]
        )
        return same_rows and all(
            getattr(self, name) == getattr(other, name) for name in ("used", "table", "encoding")
        )

    def build_model(self, spec: RunSpec, found: SearchResults) -> Fitted:
        problem = found[0][0]
        solutions = [in_own_sign(each, each.solution(archive)) for each, archive in found]
        reports = [self._report(each, s) for (each, _), s in zip(found, solutions, strict=True)]
        aim = problem._evoray_switches.target.final
        actual = column_view(self.table, problem.target)
        weights = column_view(self.table, aim.weights) if aim.weights else None
        constant: Any = aim.loss.best_constant(actual, weights) if aim.loss.kind == "crps" else None
        model = TableModel(
            target=problem.target,
            inputs=problem.inputs,
            mean=float(np.mean(actual)),
            solutions=solutions,
            settings=spec.values,
            encoding=self.encoding,
            log_deviation=constant and constant[1],
        )
        names = aim.names if problem._evoray_switches.target.staged else None
        lines = describe(problem.genome, solutions, [more for _, more in reports], names)
        lines += self._unused_columns()
        if self.dropped and not self.encoding:
            lines += self._lost_to_unread_inputs(model, spec)
        logistic = aim.loss.kind == "log_loss"
        linear = LinearBaseline(self.table, model.inputs, model.target, aim.weights, logistic)
        metric = own_metric(problem, model, self.table, linear)
        return Fitted(model, lines, [dict(values) for values, _ in reports], metric, linear)

    def _report(self, problem: Any, solution: Solution) -> tuple[Mapping[str, Any], list[str]]:
        """A plug-in's own `report` is not shown the test rows."""
        if type(problem).report is not TableProblem.report:
            return problem.report(solution)
        return front_report(problem._evoray_switches, solution, self.held_out)

    def _unused_columns(self) -> list[str]:
        encoding = self.encoding or Encoding(columns=[])
        used = {*self.table.column_names, *(column.name for column in encoding.columns)}
        unused = [
            repr(name) + (f" ({encoding.left_out[name]})" if name in encoding.left_out else "")
            for name in self.source.table.column_names
            if name not in used
        ]
        return ["", f"Columns that are no inputs: {', '.join(unused)}."] if unused else []

    def _lost_to_unread_inputs(self, model: TableModel, spec: RunSpec) -> list[str]:
        """The rows are chosen before the search, so an input that it never used can cost some."""
        read = model.inputs_read(spec.model.kind)
        usable = complete_rows(
            {name: numbers(self.visible, name) for name in [*read, model.target]}
        )
        if not read or not (lost := self.dropped - int((~usable).sum())):
            return []
        return [
            "",
            f"Empty cells in columns that the formula does not use kept {counted(lost, 'row')} out "
            f"of the training and the test. The setting `inputs={','.join(read)}` would keep "
            "them. `predict` gives them a value either way.",
        ]

    def require_scorable(self, spec: RunSpec, model: Fitted) -> None:
        """`prepare` has checked all that scoring needs."""

    def score_model(self, spec: RunSpec, model: Fitted) -> Outcome:
        """Score a model, beside the training mean and a linear model."""
        fitted, scores, parts = model.model, {}, []
        metric = model.metric
        splits = ("train", self.table, spec.train), ("test", self.held_out, spec.test)
        for split, table, period in splits:
            if not (count := table.num_rows):
                scores[split] = None
                continue
            inputs, linear = table.select(fitted.inputs), model.linear.predict(table)
            predicted, fallbacks = fitted.predict(spec.model.kind, inputs)
            actual, mean = column_view(table, fitted.target), np.full(count, fitted.mean)
            errors, line = error_scores(actual, predicted, mean), error_scores(actual, linear, mean)
            errors |= {f"linear_{name}": line[name] for name in ("rmse", "mae")}
            scores[split] = {"period": period and str(period), **errors, "fallbacks": fallbacks}
            scores[split] |= self.cells.get(split, {}) | (metric.scores(table) if metric else {})
            keys = {"row": self.rows[split] + 1, "split": repeated(split, count)}
            columns = {"actual": actual, "predicted": predicted, "mean": mean, "linear": linear}
            spread = interval(predicted, fitted.deviation(spec.model.kind, inputs))
            parts.append(table_of(keys | columns | spread))
        about = {"label": fitted.target, "unit": f"as {fitted.target}"}
        formulas = [text for solution in fitted.solutions for text in solution.formulas]
        more = {"dropped_rows": self.dropped, "reports": model.reports, "linear": model.linear.name}
        more |= {"metric": metric.about} if metric else {}
        stored = {k: v for k, v in fitted.model_dump(mode="json").items() if v is not None}
        return Outcome(
            stored={**about, "formulas": formulas, **stored},
            description=model.lines,
            scores={**about, "baseline": "training mean", **scores, **more},
            predictions=pa.concat_tables(parts).replace_schema_metadata(about),
            used=self.used,
        )


def _without_weights(inputs: list[str], weights: str, target: str) -> list[str]:
    others = [name for name in inputs if name != weights]
    if weights == target or not others:
        raise DataError(
            f"The weights, {weights!r}, must be a column besides the target and the inputs. Name "
            f"another with {setting('weights', 'COLUMN')}."
        )
    return others


def _by_share(rows: Rows, settings: TableSettings) -> tuple[Rows, Rows]:
    if settings.test_rows == "random":
        rows = rows[np.argsort(np.random.default_rng(0).random(len(rows)), kind="stable")]
    cut = len(rows) - int(settings.test_share * len(rows) + 1e-9)
    return np.sort(rows[:cut]), np.sort(rows[cut:])


def _by_date(source: DataTable, rows: Rows, spec: RunSpec) -> tuple[Rows, Rows]:
    try:
        days = source.table["date"].take(arrow_column(rows)).cast(pa.date32(), safe=False)
    except (KeyError, pa.ArrowException):
        raise DataError(
            f"{source.source} has no column `date` of YYYY-MM-DD days, so {option('train')} and "
            f"{option('test')} cannot apply. Leave them out, and choose the test rows with "
            f"{setting('test_share', 0.2)}."
        ) from None

    def within(period: Period | None) -> Rows:
        return rows[np.isin(column_values(days), period.days())] if period else rows[:0]

    return within(spec.train), within(spec.test)
