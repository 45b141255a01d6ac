"""A table made ready for a problem that predicts one of its columns, and the scoring of that."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...problems import TableSettings
from ...results.run import error_scores
from ...runtime.errors import DataError
from ...runtime.options import arguments_of, option, setting
from ...runtime.wording import counted
from ...storage.arrays import arrow_column, column_values, column_view, repeated, table_of
from ...storage.tables.columns import choose_inputs, complete_rows, numbers
from ...storage.tables.data_table import DataTable
from ...weather import Period
from ..runs.data_used import DataUsed, table_up_to
from ..runs.spec import RunSpec
from .outcome import Outcome, SearchResults
from .plain import describe, in_own_sign
from .table_metric import OwnMetric, own_metric
from .table_model import TableModel

Rows = NDArray[np.int64]
_LEAST_ROWS = 2


@dataclass(frozen=True)
class Fitted:
    """A model, and its problem's description and reports."""

    model: TableModel
    lines: list[str]
    reports: list[Any]
    metric: OwnMetric | None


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

    @classmethod
    def prepare(cls, spec: RunSpec, whole: DataTable) -> Self:
        """Choose the columns, drop rows with empty cells, and keep the test rows apart."""
        settings, period = spec.settings, spec.test or spec.train
        source = table_up_to(whole, period.last) if period else whole
        used = DataUsed.of(source, period.last) if period else None
        target = spec.model.kind.target_of(settings)
        with arguments_of("read_table", ["missing"]):
            actual = numbers(source, target)
            inputs = choose_inputs(source, target, settings.inputs)
            if weights := spec.model.kind.weights_of(settings):
                inputs = _with_weights(inputs, weights, target)
            columns = {name: numbers(source, name) for name in inputs}
        columns[target] = actual
        complete = np.flatnonzero(complete_rows(columns))
        train, test = (
            _by_date(source, complete, spec) if spec.train else _by_share(complete, settings)
        )
        if len(train) < _LEAST_ROWS or (spec.test and not len(test)):
            raise DataError(
                f"{source.source} leaves too few rows, {len(train)} to train on and {len(test)} to "
                f"test on: {len(complete)} of its {len(actual)} rows have no empty cell. Add rows, "
                f"choose fuller columns with {setting('inputs', 'a,b')}, or change the split."
            )
        table, held_out = (table_of({k: v[r] for k, v in columns.items()}) for r in (train, test))
        rows = {"train": train, "test": test}
        return cls(whole, source, used, table, held_out, rows, len(actual) - len(complete))

    @property
    def data(self) -> dict[str, Any]:
        return self.source.about

    def same_source(self, other: Any) -> bool:
        return self.source is getattr(other, "source", None)

    def can_replace(self, other: Any) -> bool:
        same_rows = self.same_source(other) and np.array_equal(
            self.rows["test"], other.rows["test"]
        )
        return same_rows and (self.used, self.table) == (other.used, other.table)

    def build_model(self, spec: RunSpec, found: SearchResults) -> Fitted:
        problem = found[0][0]
        solutions = [in_own_sign(each, each.solution(archive)) for each, archive in found]
        reports = [each.report(s) for (each, _), s in zip(found, solutions, strict=True)]
        model = TableModel(
            target=problem.target,
            inputs=problem.inputs,
            mean=float(np.mean(column_view(self.table, problem.target))),
            solutions=solutions,
            settings=spec.values,
        )
        lines = describe(problem.genome, solutions, [more for _, more in reports])
        used = self.table.column_names
        if unused := [name for name in self.source.table.column_names if name not in used]:
            lines += ["", f"Columns that are no inputs: {', '.join(map(repr, unused))}."]
        lines += self._lost_to_unread_inputs(model, spec) if self.dropped else []
        return Fitted(
            model,
            lines,
            [dict(values) for values, _ in reports],
            own_metric(problem, model, self.table),
        )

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
        """Score a model, with the training mean as its baseline."""
        fitted, scores, parts = model.model, {}, []
        metric = model.metric
        splits = ("train", self.table, spec.train), ("test", self.held_out, spec.test)
        for split, table, period in splits:
            if not (count := table.num_rows):
                scores[split] = None
                continue
            predicted, fallbacks = fitted.predict(spec.model.kind, table.select(fitted.inputs))
            actual, mean = column_view(table, fitted.target), np.full(count, fitted.mean)
            errors = error_scores(actual, predicted, mean)
            scores[split] = {"period": period and str(period), **errors, "fallbacks": fallbacks}
            scores[split] |= metric.scores(table) if metric else {}
            keys = {"row": self.rows[split] + 1, "split": repeated(split, count)}
            parts.append(table_of(keys | {"actual": actual, "predicted": predicted, "mean": mean}))
        about = {"label": fitted.target, "unit": f"as {fitted.target}"}
        formulas = [text for solution in fitted.solutions for text in solution.formulas]
        more = {"dropped_rows": self.dropped, "reports": model.reports}
        more |= {"metric": metric.about} if metric else {}
        return Outcome(
            stored={**about, "formulas": formulas, **fitted.model_dump(mode="json")},
            description=model.lines,
            scores={**about, "baseline": "training mean", **scores, **more},
            predictions=pa.concat_tables(parts).replace_schema_metadata(about),
            used=self.used,
        )


def _with_weights(inputs: list[str], weights: str, target: str) -> list[str]:
    others = [name for name in inputs if name != weights]
    if weights == target or not others:
        raise DataError(
            f"The weights, {weights!r}, must be a column besides the target and the inputs. Name "
            f"another with {setting('weights', 'COLUMN')}."
        )
    return [*others, weights]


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
