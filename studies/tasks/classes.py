"""A table whose target holds classes: a table task for each class against the rest."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...results.run import error_scores
from ...runtime.errors import DataError
from ...storage.arrays import Floats, arrow_column, column_view, repeated, table_of
from ...storage.tables.cells import plain_number
from ...storage.tables.columns import LARGEST, column_named
from ...storage.tables.data_table import DataTable
from ..runs.data_used import DataUsed, table_up_to
from ..runs.spec import RunSpec
from .class_model import ClassModel, labels_of, modelled_classes, normalised
from .outcome import Outcome, SearchResults
from .table import Fitted, TableTask

_MOST_CLASSES = 100
_LEAST_CHANCE = 1e-15  # so that a class that training never saw has a finite log loss


@dataclass(frozen=True)
class FittedClasses:
    """A model, and its part for each modelled class."""

    model: ClassModel
    parts: list[Fitted]


@dataclass(frozen=True)
class ClassTask:
    """In `numbered`, the target numbers the `labels`. The first `count` are those of training."""

    numbered: TableTask
    labels: list[str]
    count: int

    @classmethod
    def prepare(cls, spec: RunSpec, whole: DataTable, largest: float = LARGEST) -> Self:
        """Prepare the table as for regression. Only the training rows decide the classes."""
        target = spec.model.kind.target_of(spec.settings)
        column_named(whole, target)
        cells = labels_of(whole, target)
        labelled = _with_target(whole.table, target, np.where([*map(bool, cells)], 0, np.nan))
        task = TableTask.prepare(spec, replace(whole, table=labelled), largest)
        train, test = ([cells[row] or "" for row in task.rows[s]] for s in ("train", "test"))
        classes = _in_order({*train})
        if not 2 <= len(classes) <= _MOST_CLASSES:
            fix = "Add rows of another" if len(classes) < 2 else "For a quantity, use `regression`"
            raise DataError(
                f"In {whole.source}, the training rows of {target!r} must hold from 2 to "
                f"{_MOST_CLASSES} classes, not {len(classes):,}. {fix}."
            )
        labels = classes + _in_order({*test} - {*classes})
        numbers = {label: float(k) for k, label in enumerate(labels)}
        table, held_out = (
            _with_target(rows, target, np.array([numbers[each] for each in own]))
            for rows, own in ((task.table, train), (task.held_out, test))
        )
        period = spec.test or spec.train
        used = DataUsed.of(table_up_to(whole, period.last), period.last) if period else None
        task = replace(task, source=whole, used=used, table=table, held_out=held_out)
        return cls(task, labels, len(classes))

    @property
    def table(self) -> pa.Table:
        return self.numbered.table

    @property
    def data(self) -> dict[str, Any]:
        return self.numbered.data

    def same_source(self, other: Any) -> bool:
        return isinstance(other, ClassTask) and self.numbered.same_source(other.numbered)

    def can_replace(self, other: Any) -> bool:
        return self.same_source(other) and self.numbered.can_replace(other.numbered)

    def build_model(self, spec: RunSpec, found: SearchResults) -> FittedClasses:
        modelled, task, target = modelled_classes(self.count), self.numbered, found[0][0].target
        parts, count = [], len(found) // len(modelled)
        for place, number in enumerate(modelled):
            table, held_out = (
                _with_target(each, target, column_view(each, target) == number)
                for each in (task.table, task.held_out)
            )
            own = found[place * count :][:count] or found  # a smoke test has only one search
            parts.append(replace(task, table=table, held_out=held_out).build_model(spec, own))
        actual, weights = self._actual(spec, self.table)
        shares = np.bincount(actual, weights, self.count)
        fields: dict[str, Any] = dict(parts[0].model)
        fields["solutions"] = [each for part in parts for each in part.model.solutions]
        classes = self.labels[: self.count]
        model = ClassModel(**fields, classes=classes, shares=(shares / shares.sum()).tolist())
        return FittedClasses(model, parts)

    def require_scorable(self, spec: RunSpec, model: FittedClasses) -> None:
        """`prepare` has checked all that scoring needs."""

    def score_model(self, spec: RunSpec, model: FittedClasses) -> Outcome:
        """Score a model, beside the classes' shares and a logistic regression for each class."""
        fitted, task, scores, parts = model.model, self.numbered, {}, []
        splits = ("train", task.table, spec.train), ("test", task.held_out, spec.test)
        for split, table, period in splits:
            if not (count := table.num_rows):
                scores[split] = None
                continue
            own, fallbacks = fitted.probabilities(spec.model.kind, table.select(fitted.inputs))
            linear = normalised([each.linear.predict(table) for each in model.parts])
            shares, (actual, weights) = (
                np.tile(fitted.shares, (count, 1)),
                self._actual(spec, table),
            )
            truth = (actual[:, None] == np.arange(self.count)).astype(np.float64)
            found = error_scores(truth.ravel(), own.ravel(), shares.ravel()) | {"rows": count}
            for prefix, each in {"": own, "baseline_": shares, "linear_": linear}.items():
                losses = -np.log(np.maximum((each * truth).sum(axis=1), _LEAST_CHANCE))
                found[f"{prefix}score"] = _mean(losses, weights)
                found[f"{prefix}accuracy"] = float(np.mean(each.argmax(axis=1) == actual))
            found |= {"fallbacks": fallbacks} | task.cells.get(split, {})
            scores[split] = {"period": period and str(period), **found}
            keys = {"row": task.rows[split] + 1, "split": repeated(split, count)}
            labels = {"actual": [self.labels[k] for k in actual]}
            parts.append(table_of(keys | labels | fitted.columns(own)))
        about = {"label": fitted.target, "unit": "probability"}
        metric = model.parts[0].metric
        more = {"dropped_rows": task.dropped, "linear": model.parts[0].linear.name}
        more |= {"classes": fitted.classes, "metric": metric and metric.about}
        more |= {"reports": [report for each in model.parts for report in each.reports]}
        formulas = [text for solution in fitted.solutions for text in solution.formulas]
        stored = {k: v for k, v in fitted.model_dump(mode="json").items() if v is not None}
        return Outcome(
            stored={**about, "formulas": formulas, **stored},
            description=self._description(model),
            scores={**about, "baseline": "training shares", **scores, **more},
            predictions=pa.concat_tables(parts).replace_schema_metadata(about),
            used=task.used,
        )

    def _actual(self, spec: RunSpec, table: pa.Table) -> tuple[Any, Floats | None]:
        kind, settings = spec.model.kind, spec.settings
        weights, actual = kind.weights_of(settings), column_view(table, kind.target_of(settings))
        return actual.astype(np.int64), column_view(table, weights) if weights else None

    def _description(self, model: FittedClasses) -> list[str]:
        lines, target, unused = [], model.model.target, self.numbered._unused_columns()
        for number, part in zip(model.model.modelled, model.parts, strict=True):
            own = (line for line in part.lines if line not in unused[1:])
            name = f"log_odds({target} = {self.labels[number]})"
            text = "\n".join(
                name + each.removeprefix(target) if each.startswith(f"{target} = ") else each
                for each in own
            )
            lines += ["", *text.rstrip().split("\n")]
        if unseen := self.labels[self.count :]:
            lines += ["", f"Classes that only the test rows have: {', '.join(unseen)}."]
        return lines[1:] + unused


def _mean(values: Floats, weights: Floats | None) -> float | None:
    return float(np.average(values, weights=weights)) if weights is None or weights.any() else None


def _with_target(table: pa.Table, target: str, values: Any) -> pa.Table:
    column = arrow_column(values.astype(np.float64))
    return table.set_column(table.column_names.index(target), target, column)


def _in_order(labels: set[str]) -> list[str]:
    """By value if all are numbers, so that 10 follows 9."""
    numbers = {label: plain_number(label) for label in sorted(labels)}
    if None in numbers.values():
        return [*numbers]
    return sorted(numbers, key=lambda label: float(numbers[label] or 0))
