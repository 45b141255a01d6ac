"""Later observations shape no registered model, and no earlier forecast."""

import functools
from datetime import date, timedelta

import numpy as np
import pytest

from evoray.studies import predict, run
from evoray.studies.plugins.registry import Model, installed_models
from evoray.studies.runs.stored_model import load_forecaster
from evoray.weather import DailyModel, Period, Station
from evoray.weather.forecaster import RainGenerator
from evoray.weather.station import VARIABLES
from tests.problems.specimens import GUARDED_MODELS, SMALL, STATION, TEST, TRAIN, keeping, learnable

# A model that forecasts stations is one that can load a forecaster.
MODELS = sorted(name for name in installed_models() if hasattr(Model(name).kind, "load"))


def edited(station, change):
    days = station.span.days()
    columns = {name: change(days, station.values(name)) for name in VARIABLES}
    return Station.from_columns(station.name, station.source, days, columns)


def changed_from(station, day, gaps=True):
    """Every variable is higher from `day` on, and is missing on some of those days."""

    def change(days, values):
        later = np.where((np.arange(len(days)) % 50 == 7) & gaps, np.nan, values + 9)
        return np.where(days >= np.datetime64(day), later, values)

    return edited(station, change)


# A fill that reached across the first test day or the day of a change would show at these gaps.
GAPS = np.array(["1997-05-05", "2003-12-31", "2004-02-28", "2005-06-14"], "datetime64[D]")
GAPPY, LEARNABLE = (
    edited(station, lambda days, values: np.where(np.isin(days, GAPS), np.nan, values))
    for station in (STATION, learnable(1975, 2006))
)

# A case is a model's name, then any preset and settings.
KEPT = [f"{name} evidence=0" for name in GUARDED_MODELS]
PRESETS = [*MODELS, *(f"{name} preset=paper" for name in GUARDED_MODELS), *KEPT]
# A guarded model that keeps no formula runs only its target's code, so one for each will do.
CASES = [
    *(case for case in PRESETS if case not in GUARDED_MODELS),
    *("dgp", "daily-gp", "gp-ar index=cat"),
    *(f"{name} index=temperature" for name in ("climatology", "svr", "rbf")),
    "climatology index=hdd",
    "gp-ar preset=paper index=cat",
]
DAYS = [TEST.first, date(2004, 2, 29), date(2005, 6, 1), date(2005, 6, 15)]


def small_options(case):
    """The preset and the settings of a quick fit."""
    name, *changes = case.split()
    changes = dict(change.split("=") for change in changes)
    preset = changes.pop("preset", None)
    settings = (SMALL if Model(name).evolved else {}) | {
        # A smaller search finds no stable formula that reads a lag.
        "daily-gp": {"members": 2, "population": 300, "generations": 8},
        "smgp": {"paths": 101, "draws": 10},
        "wavelet": {"lags": 2, "min_units": 1, "max_units": 1, "max_cycles": 1},
        "nn": {"lags": 2, "epochs": 5},
    }.get(name, {})
    if name in GUARDED_MODELS and preset is None:
        settings = keeping(name) | {"evidence": 2}
    return {"preset": preset, "settings": settings | changes}


def station_of(case):
    return LEARNABLE if case in KEPT else GAPPY


def fit(case, station):
    return run(case.split()[0], station, train=TRAIN, test=TEST, **small_options(case))


@functools.cache
def original(case):
    return fit(case, station_of(case))


@functools.cache
def loaded(case):
    return load_forecaster(Model(case.split()[0]), original(case).model)


def test_the_built_in_models_are_covered():
    built_in = {"climatology", "dgp", "smgp", "rain-gp", "gsr", "gp-ar", "gp-arma", "daily-gp"}
    rain = {"mcrp", "arima", "svr", "rbf", "m5p", "m5r", "knn", "persistence"}
    assert built_in | rain | {"alaton", "benth", "wavelet", "nn"} <= set(MODELS)
    assert {name for name in MODELS if "guarded" in Model(name).kind.presets} == {*GUARDED_MODELS}


@pytest.mark.parametrize("case", KEPT)
def test_guarded_models_are_covered_with_their_members(case):
    assert original(case).model["guard"]["members"]


@pytest.mark.parametrize("case", CASES)
def test_data_from_the_first_test_day_on_leaves_the_model_the_same(case):
    station = station_of(case)
    unchanged, changed = original(case), fit(case, changed_from(station, TEST.first))
    assert changed.files()["model.json"] == unchanged.files()["model.json"]
    assert changed.result["train"] == unchanged.result["train"]
    assert changed.result["test"]["rmse"] != unchanged.result["test"]["rmse"]


@pytest.mark.parametrize("case", ["dgp", "daily-gp", "gp-ar index=cat", "rain-gp preset=paper"])
def test_the_same_change_two_days_earlier_does_show(case):
    assert fit(case, changed_from(GAPPY, TEST.first - timedelta(2))).model != original(case).model


def require_no_look_ahead_in_forecasts(model, station):
    def forecasts(source):
        forecast = model.forecast(source, Period(date(2003, 6, 1), date(2005, 8, 31)))
        issued = forecast.days if forecast.issued is None else forecast.issued
        return list(zip(issued.tolist(), forecast.days.tolist(), forecast.predicted, strict=True))

    def issued_by(rows, day):
        return [row for row in rows if row[0] <= day]

    unchanged = forecasts(station)
    for day in DAYS:
        assert max(issued_by(unchanged, day))[0] > day - timedelta(31)
        assert issued_by(forecasts(changed_from(station, day)), day) == issued_by(unchanged, day)


@pytest.mark.parametrize("case", CASES)
def test_data_from_a_day_on_leaves_the_forecasts_issued_up_to_it_the_same(case):
    require_no_look_ahead_in_forecasts(loaded(case), station_of(case))


@pytest.mark.parametrize("day", DAYS, ids=str)
def test_data_from_a_day_on_leaves_the_paths_from_it_the_same(day):
    cases = [case for case in CASES if isinstance(loaded(case), DailyModel)]
    assert cases
    for case in cases:
        model, station = loaded(case), station_of(case)

        def paths(source, model=model):
            period = Period(day, day + timedelta(9))
            return [model.free_run(source, period).predicted, *model.paths(source, period, 5, 1)]

        unchanged = paths(station)
        assert np.array_equal(paths(changed_from(station, day)), unchanged)
        assert not np.array_equal(paths(changed_from(station, day - timedelta(9))), unchanged)


@pytest.mark.parametrize("day", DAYS, ids=str)
def test_data_from_a_day_on_leaves_the_daily_rain_from_it_the_same(day):
    models = [model for model in map(loaded, CASES) if isinstance(model, RainGenerator)]
    assert models
    period = Period(day, day + timedelta(40))
    for model in models:
        unchanged = model.daily_paths(GAPPY, period, 200, 1)
        assert np.array_equal(
            model.daily_paths(changed_from(GAPPY, day), period, 200, 1), unchanged
        )
        wet, dry = changed_from(GAPPY, TRAIN.first, gaps=False), edited(GAPPY, lambda _, x: 0 * x)
        assert not np.array_equal(*(model.daily_paths(x, period, 200, 1) for x in (wet, dry)))


SERIES_DAYS = np.arange(np.datetime64("2000-01-01"), np.datetime64("2006-01-01"))


def dated_table(changed_on=date.max):
    """A target with a number, a text and a holiday beside it, which all change from a day on."""
    later, rng = np.datetime64(changed_on) <= SERIES_DAYS, np.random.default_rng(0)
    x, noise = rng.normal(size=(2, len(later))) + 9 * later
    holiday = np.char.endswith(SERIES_DAYS.astype(str), "06-15") ^ later
    sky = np.where(later, "fog", rng.choice(["sun", "rain"], len(later)))
    y = noise + 3 * np.abs(np.r_[0, 0, 0, x[:-3]]) - 5 * holiday
    x[np.isin(SERIES_DAYS, GAPS) | (later & (noise > 10))] = np.nan
    return {"date": SERIES_DAYS, "y": y, "x": x, "sky": sky, "holiday": holiday}


@pytest.mark.parametrize(
    "preset", ["formula", pytest.param("decomposition", marks=pytest.mark.full)]
)
@pytest.mark.parametrize("name", [name for name in installed_models() if Model(name).is_series])
def test_no_column_of_a_series_is_read_after_the_origin(name, preset, tmp_path):
    settings = {"target": "y", "horizon": 3, "lags": 1, "population": 60, "generations": 3}
    settings |= {"members": 2, "evidence": 0}
    options = {"train": "2000:2003", "test": TEST, "preset": preset, "settings": settings}
    model = run(name, dated_table(), out=tmp_path, **options).model
    assert model["guard"]["members"] and model["series"]["holidays"]
    assert run(name, dated_table(TEST.first - timedelta(2)), **options).model == model
    assert run(name, dated_table(TEST.first - timedelta(3)), **options).model != model

    def issued_by(table, day):
        rows = predict(tmp_path, table).drop_columns("actual").to_pylist()
        return [row for row in rows if row["issued"] <= day]

    for day in (TEST.first, DAYS[-1]):
        unchanged = issued_by(dated_table(), day)
        assert issued_by(dated_table(day), day) == unchanged
        assert issued_by(dated_table(day - timedelta(1)), day) != unchanged
