"""Checks of a fitted model: it is the same when saved and loaded, and it never looks ahead."""

import json
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from ...engine import Population, Problem
from ...engine.objectives import signs_of
from ...engine.problem import score, validation_errors
from ...problems import Solution
from ...results.run import Run
from ...storage.documents import json_bytes, json_safe
from ...weather import DailyModel, Forecaster, Period, Station
from ...weather.forecaster import RainGenerator
from ...weather.station import VARIABLES
from ..runs.stored_model import load_forecaster
from ..tasks.class_model import ClassModel
from ..tasks.table_model import TableModel
from .check_search import CheckFailed, Subject, seeded

_DRAWS = 8


def save_and_load(subject: Subject) -> None:
    """What is read back from `model.json` computes what the run reported."""
    run, model = subject.reference, subject.spec.model
    stored = _read_back(run)
    if not (model.forecasts or model.predicts_rows):
        return _require_same_fitness(subject, stored)
    assert run.predictions is not None
    if model.forecasts:
        formulas = stored.get("formulas")
        if not (isinstance(formulas, list) and all(isinstance(each, str) for each in formulas)):
            raise CheckFailed("stored() must give a list of strings under `formulas`.")
        again = subject.task.score_model(subject.spec, _forecaster(subject)).predictions
        assert again is not None
        expected, predicted = run.predictions["predicted"].to_numpy(), again["predicted"].to_numpy()
    elif model.predicts_classes:
        classes, table = ClassModel.model_validate(stored), subject.task.table
        assert table is not None
        predicted = classes.probabilities(model.kind, table.select(classes.inputs))[0][:, -1]
        expected = run.predictions.columns[-1].to_numpy()[: len(predicted)]
    else:
        loaded, table = TableModel.model_validate(stored), subject.task.table
        assert table is not None
        predicted, _ = loaded.predict(model.kind, table.select(loaded.inputs))
        expected = run.predictions["predicted"].to_numpy()[: len(predicted)]
    if not np.array_equal(predicted, expected, equal_nan=True):
        raise CheckFailed(
            "The model that is read back from model.json predicts other values than the run did. "
            "Store all that a prediction needs, as JSON values and to every digit."
        )


def model_ignores_the_test(subject: Subject) -> None:
    """Changing the weather from the first test day on does not change the model."""
    first = _periods(subject)[1].first
    changed = replace(subject, data=_changed_from(subject, first)).run()
    if json_bytes(changed.model) != json_bytes(subject.reference.model):
        raise CheckFailed(
            f"The model changed with the data from {first} on, the first test day. Fit only to "
            "the history that you are given, and keep nothing that a forecast has seen."
        )


def forecasts_ignore_the_future(subject: Subject) -> None:
    """Changing the weather from some day on changes no forecast issued up to that day."""
    train, test = _periods(subject)
    assert isinstance(subject.data, Station)
    middle = test.first + (test.last - test.first) // 2
    days = {test.first, middle.replace(day=1), middle.replace(day=15), test.last - timedelta(40)}
    period = Period(train.last_years(1).first, test.last)
    model = _forecaster(subject)
    expected = model.forecast(subject.data, period)
    for day in sorted(day for day in days if day >= test.first):
        changed = _changed_from(subject, day)
        other = _forecaster(subject).forecast(changed, period)
        before, after = _issued_by(expected, day), _issued_by(other, day)
        if moved := [key for key in {**before, **after} if before.get(key) != after.get(key)]:
            issued, forecast_day = min(moved)
            raise CheckFailed(
                f"The forecast for {forecast_day}, issued on {issued}, changed with the data from "
                f"{day} on. A forecast may use only the days before the one it is issued on."
            )
        if isinstance(model, DailyModel | RainGenerator) and day == test.first:
            _require_same_paths(model, subject.data, changed, test)


def _require_same_paths(
    model: DailyModel | RainGenerator, station: Station, changed: Station, on: Period
) -> None:
    def simulated(source: Station) -> Any:
        if isinstance(model, RainGenerator):
            return model.daily_paths(source, on, count=20, seed=1)
        return [model.free_run(source, on).predicted, *model.paths(source, on, count=2, seed=1)]

    if not np.array_equal(simulated(station), simulated(changed), equal_nan=True):
        raise CheckFailed(
            f"The free run or the paths from {on.first} changed with the data from that day on. "
            "They may use only the days before their first."
        )


def _read_back(run: Run) -> dict[str, Any]:
    try:
        return json.loads(json_bytes(run.model))
    except TypeError as error:
        raise CheckFailed(
            f"The model cannot be written: {error}. Store only JSON values."
        ) from None


def _require_same_fitness(subject: Subject, stored: dict[str, Any]) -> None:
    problem = subject.problem()
    solutions = [Solution.model_validate(each) for each in stored["solutions"]]
    first, *others = [solution.individual(problem.genome) for solution in solutions]
    if others:  # each bagged member was scored on a sample of its own
        return
    if _is_noisy(problem, first):  # its stored fitness is one draw
        return
    scores = validation_errors(problem, first) or score(problem, first)
    fitness = json_safe(signs_of(problem)[0] * scores.fitness.item())
    if fitness != solutions[0].fitness:
        raise CheckFailed(
            f"The solution in model.json has the fitness {solutions[0].fitness!r}, but scores "
            f"{fitness!r} when read back. Keep all that a fitness depends on in the genome."
        )


def _is_noisy(problem: Problem, one: Population) -> bool:
    copies = seeded(one.take(np.zeros(_DRAWS, np.int64)))
    scores = validation_errors(problem, copies) or score(problem, copies)
    drew = scores.seeds is not None and bool(scores.seeds.any())
    return drew or len(set(scores.fitness)) > 1


def _forecaster(subject: Subject) -> Forecaster:
    return load_forecaster(subject.spec.model, _read_back(subject.reference))


def _periods(subject: Subject) -> tuple[Period, Period]:
    train, test = subject.spec.train, subject.spec.test
    assert train is not None and test is not None  # a forecaster is always given both
    return train, test


def _changed_from(subject: Subject, day: date) -> Station:
    station = subject.data
    assert isinstance(station, Station)
    days = station.span.days()
    shift = np.where(days >= np.datetime64(day), 9.0, 0.0)
    columns = {name: station.values(name) + shift for name in VARIABLES}
    return Station.from_columns(station.name, station.source, days, columns)


def _issued_by(forecast: Any, day: date) -> dict[tuple[date, date], str]:
    """Forecasts by (issued, day), as text so that NaN equals NaN."""
    issued = forecast.days if forecast.issued is None else forecast.issued
    rows = zip(issued.tolist(), forecast.days.tolist(), forecast.predicted.tolist(), strict=True)
    return {(on, of): repr(value) for on, of, value in rows if on <= day}
