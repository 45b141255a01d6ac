"""A dated table made ready for `series`, the scoring of its model, and later forecasts."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ...problems.series.clock import Clock, Steps, row_times
from ...problems.series.inputs import Inputs, Rows
from ...problems.series.linear import Training
from ...problems.series.model import SeriesModel
from ...results.model_file import header
from ...results.run import error_scores
from ...runtime.errors import DataError, InputError
from ...runtime.options import arguments_of, option, setting
from ...runtime.progress import Progress
from ...runtime.wording import counted
from ...storage.arrays import Days, arrow_column, repeated, table_of
from ...storage.tables.columns import numbers
from ...storage.tables.data_table import DataTable
from ...storage.tables.times import time_column
from ...weather import Period
from ..runs.data_used import DataUsed
from ..runs.spec import RunSpec
from .outcome import Outcome, SearchResults

_BASELINES = {"baseline": "seasonal naive", "linear": "linear autoregression"}
_SPARE_ROWS = 10  # to train on, beyond the number of linear terms


@dataclass(frozen=True)
class SeriesTask:
    """The data of a run. `training` rests on no row after the first test forecast's origin.

    Only the `visible` rows of the source are read. `rows` has those of each split, and `steps` the
    steps among them that can be scored.
    """

    source: DataTable
    used: DataUsed | None
    visible: Steps
    series: Rows
    training: Training
    rows: dict[str, Steps]
    steps: dict[str, Steps]

    @classmethod
    def prepare(cls, spec: RunSpec, source: DataTable) -> Self:
        """Find the step, split the rows by time, and fit the linear autoregression."""
        settings = spec.settings
        if not (target := settings.target):
            raise InputError(f"Name the column to forecast with {setting('target', 'COLUMN')}.")
        column = settings.time or time_column(source)
        utc, local, zone = row_times(source, column, settings.timezone)
        with arguments_of("read_table", ["missing"]):
            past, train, test = _split(spec, source, utc, local.astype("M8[D]"))
            clock = Clock.fit(source.take(np.flatnonzero(past)), column, settings.timezone)
            visible = np.flatnonzero(past | test)
            steps = np.zeros(len(past), np.int64)
            steps[visible] = clock.steps(data := source.take(visible))
            if test.any():
                past &= steps <= steps[test].min() - settings.horizon
            history = source.take(np.flatnonzero(past))
            _require_rows(source, history.table.num_rows, _SPARE_ROWS)
            inputs = Inputs.fit(history, target, clock, settings)
            series = inputs.read(data)
        rows = {"train": np.flatnonzero(train & past), "test": np.flatnonzero(test)}
        scored = {name: inputs.complete(series, np.sort(steps[at])) for name, at in rows.items()}
        scored = {name: at[~np.isnan(series.at(target, at))] for name, at in scored.items()}
        _require_rows(source, len(scored["train"]), max(_SPARE_ROWS, settings.members))
        training = Training.fit(inputs, series, scored["train"], settings.members)
        _require_rows(source, len(scored["train"]), len(training.linear.units) + _SPARE_ROWS)
        if spec.test and not len(scored["test"]):
            raise DataError(
                f"{source.source} has no row in {option('test', spec.test)} with a value of "
                f"{target!r} and all its lags. Choose another period."
            )
        used = None
        if period := spec.test or spec.train:  # a local day may end on the next day in UTC
            used = DataUsed.of(source, period.last + timedelta(bool(zone)), time=column)
        return cls(source, used, visible, series, training, rows, scored)

    @property
    def table(self) -> pa.Table:
        return self.training.table

    @property
    def data(self) -> dict[str, Any]:
        return self.source.about

    def same_source(self, other: Any) -> bool:
        return self.source is getattr(other, "source", None)

    def can_replace(self, other: Any) -> bool:
        if not (isinstance(other, SeriesTask) and self.same_source(other)):
            return False
        ours, theirs = ((t.used, t.training.inputs, t.table) for t in (self, other))
        return ours == theirs and all(
            np.array_equal(v, other.rows[k]) for k, v in self.rows.items()
        )

    def up_to(self, day: Any) -> DataTable:
        """The source's rows that are dated no later, or without a day its training rows."""
        if day is None:
            return self.source.take(self.rows["train"])
        clock = self.training.inputs.clock
        days = row_times(self.source, clock.column, clock.zone)[1].astype("M8[D]")
        return self.source.take(np.flatnonzero(days <= np.datetime64(day)))

    def build_model(self, spec: RunSpec, found: SearchResults) -> SeriesModel:
        fronts = [problem.front(archive) for problem, archive in found]
        fronts *= spec.settings.members // len(fronts)  # a smoke test has one search
        return SeriesModel.of(self.training, fronts, spec.settings)

    def require_scorable(self, spec: RunSpec, model: SeriesModel) -> None:
        """`prepare` has checked all that scoring needs."""

    def score_model(self, spec: RunSpec, model: SeriesModel) -> Outcome:
        """Score the model, the seasonal naive forecast and the autoregression on the same rows."""
        inputs, scores, parts = model.series, {}, []
        for split, period in (("train", spec.train), ("test", spec.test)):
            if not len(steps := self.steps[split]):
                scores[split] = None
                continue
            actual, found = self.series.at(inputs.target, steps), model.forecast(self.series, steps)
            days = inputs.clock.times(steps[[0, -1]]).astype("M8[D]").tolist()
            scores[split] = {
                "period": str(period or Period(*days)),
                **error_scores(actual, found["predicted"], found["seasonal_naive"]),
                "linear_rmse": error_scores(actual, found["linear"], found["linear"])["rmse"],
                "coverage": float(np.mean((found["lower"] <= actual) & (actual <= found["upper"]))),
            }
            keys = _dated(inputs, steps) | {"split": repeated(split, len(steps))}
            parts.append(table_of({**keys, "actual": actual, **found}))
        about, texts = {"label": inputs.target, "unit": f"as {inputs.target}"}, model.for_reading()
        how = [*inputs.describe(spec.settings.lags), *self.series.encoded.notes()]
        for split, rows in self.rows.items():
            if lost := len(rows) - len(self.steps[split]):
                how.append(
                    f"Left out of {split} for lack of a value or a lag: {counted(lost, 'row')}."
                )
        stored = header("guarded", spec.preset) | about | texts | model.model_dump(mode="json")
        return Outcome(
            stored=stored,
            description=[texts["guard"]["verdict"], "", *how, "", *_formulas(inputs.target, texts)],
            scores={**about, **_BASELINES, **scores, "inputs_used": how},
            predictions=pa.concat_tables(parts).replace_schema_metadata(about),
            used=self.used,
        )


def predict_series(
    model: SeriesModel, data: DataTable, period: Period | None, progress: Progress
) -> pa.Table:
    """Forecasts of a period, or from the end of training to `horizon` after the last value."""
    inputs, clock = model.series, model.series.clock
    with arguments_of("read_table", ["missing"]):
        rows = inputs.read(data)
    observed = rows.steps[~np.isnan(rows.at(inputs.target, rows.steps))]
    last = int(observed.max(initial=rows.steps[0]))
    steps = np.union1d(observed, observed + inputs.lags[0])
    steps = np.union1d(steps[steps <= last], last + 1 + np.arange(inputs.horizon))
    if period:
        steps = steps[_within(clock.times(steps).astype("M8[D]"), period)]
    else:
        steps = steps[steps > min(model.last_step + inputs.horizon - 1, last)]
    complete = inputs.complete(rows, steps)
    ahead = " Add rows with the columns that are known in advance." if inputs.known else ""
    if not len(complete):
        raise DataError(
            f"{data.source} ends on {clock.text(last)}, and gives the inputs of no forecast"
            f"{f' in {period}' if period else ''}. The model reads from {inputs.horizon} to "
            f"{max(inputs.naive_lag, *inputs.lags)} steps of {clock} back.{ahead}"
        )
    if lacking := np.setdiff1d(steps, complete).tolist():
        progress.note(
            f"There is no forecast for {counted(len(lacking), 'step')} whose inputs are not all "
            f"in the table, the last on {clock.text(lacking[-1])}.{ahead}"
        )
    if complete[0] <= model.last_step:
        seen = clock.text(model.last_step)
        progress.note(f"The model has seen data up to {seen}, so forecasts to then are in sample.")
    for note in rows.encoded.notes():
        progress.note(note)
    actual = rows.at(inputs.target, complete)
    columns = _dated(inputs, complete) | model.forecast(rows, complete)
    return table_of(columns | {"actual": arrow_column(actual, np.isnan(actual))})


def _split(spec: RunSpec, source: DataTable, times: Any, days: Days) -> tuple[Any, Any, Any]:
    """Which rows come before the test, which of those are trained on, and which are tested."""
    settings = spec.settings
    if spec.train:
        if settings.test_share != type(settings).model_fields["test_share"].default:
            raise InputError("The periods choose the test rows, so leave `test_share` out.")
        train, test = _within(days, spec.train), _within(days, spec.test)
        past = days < np.datetime64(
            spec.test.first if spec.test else spec.train.last + timedelta(1)
        )
    else:
        dated = np.sort(times[~np.isnan(numbers(source, settings.target, np.inf))])
        _require_rows(source, len(dated), _SPARE_ROWS)
        train = past = times <= dated[-1 - int(settings.test_share * len(dated) + 1e-9)]
        test = ~past & (times <= dated[-1])
    _require_rows(source, int(train.sum()), _SPARE_ROWS)
    return past.copy(), train, test


def _within(days: Days, period: Period | None) -> Any:
    if period is None:
        return np.zeros(len(days), bool)
    return (np.datetime64(period.first) <= days) & (days <= np.datetime64(period.last))


def _require_rows(source: DataTable, count: int, needed: int) -> None:
    if count < needed:
        raise DataError(
            f"{source.source} leaves {counted(count, 'row')} to train on with a value and all its "
            f"lags, and at least {needed} are needed. Choose a longer {option('train')}, or fewer "
            "or shorter `lags`, `inputs` or `calendar` terms."
        )


def _dated(inputs: Inputs, steps: Steps) -> dict[str, Any]:
    """As for weather, a forecast reads what came before `issued`."""
    dates, horizon = inputs.clock.dates, inputs.horizon
    issued = dates(steps - horizon + 1)
    return {"date": dates(steps), "issued": issued, "horizon": np.full(len(steps), horizon)}


def _formulas(target: str, texts: dict[str, Any]) -> Iterator[str]:
    guard = texts["guard"]
    added = f" + {guard['weight']:.2f} * the mean of the members" if guard["weight"] else ""
    yield f"{target} = linear{added}"
    yield from _wrapped(f"linear = {texts['formulas'][0]}")
    for number, member in enumerate(guard["members"], 1):
        if not (rule := member["rule"]):
            yield from _wrapped(f"member {number} = {member['formulas'][0]}")
            continue
        yield (
            f"member {number} = b1 if {rule['predictor']} <= {rule['lower']}, b2 if <= "
            f"{rule['upper']}, else b3"
        )
        for branch, text in enumerate(member["formulas"], 1):
            yield from _wrapped(f"  b{branch} = {text}")


def _wrapped(line: str) -> list[str]:
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.wrap(line, 100, subsequent_indent=" " * 4, **options)
