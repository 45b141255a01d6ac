"""Later observations shape no registered model, and no earlier forecast."""

from datetime import date, timedelta

import numpy as np
import pytest

from evoray.studies import run
from evoray.studies.models import Model, installed_models
from evoray.weather import Period, Station
from evoray.weather.station import VARIABLES
from tests.problems.specimens import SMALL, STATION, TEST, TRAIN

# A model that forecasts stations is one that can load a forecaster.
MODELS = sorted(name for name in installed_models() if hasattr(Model(name).kind, "load"))


def edited(station, change):
    days = station.span.days()
    columns = {name: change(days, station.values(name)) for name in VARIABLES}
    return Station.from_columns(station.name, station.source, days, columns)


def changed_from(station, day):
    """Every variable is higher from `day` on, and is missing on some of those days."""

    def change(days, values):
        later = np.where(np.arange(len(days)) % 50 == 7, np.nan, values + 9)
        return np.where(days >= np.datetime64(day), later, values)

    return edited(station, change)


# A fill that reached across the first test day or the day of a change would show at these gaps.
GAPS = np.array(["1997-05-05", "2003-12-31", "2004-02-28", "2005-06-14"], "datetime64[D]")
GAPPY = edited(STATION, lambda days, values: np.where(np.isin(days, GAPS), np.nan, values))


def fit(name, station):
    settings = SMALL if Model(name).evolved else {}
    return run(name, station, train=TRAIN, test=TEST, settings=settings)


def test_the_built_in_models_are_covered():
    assert {"climatology", "dgp", "rain-gp"} <= set(MODELS)


@pytest.mark.parametrize("name", MODELS)
def test_data_from_the_first_test_day_on_leaves_the_model_the_same(name):
    original, changed = fit(name, GAPPY), fit(name, changed_from(GAPPY, TEST.first))
    assert changed.files()["model.json"] == original.files()["model.json"]
    assert changed.result["train"] == original.result["train"]
    assert changed.result["test"]["rmse"] != original.result["test"]["rmse"]
    assert fit(name, changed_from(GAPPY, TEST.first - timedelta(2))).model != original.model


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("day", [TEST.first, date(2004, 2, 29), date(2005, 6, 15)], ids=str)
def test_data_from_a_day_on_leaves_the_forecasts_up_to_it_the_same(name, day):
    def forecasts(station):
        model = Model(name).kind.load(fit(name, station).model)
        forecast = model.forecast(station, Period(TRAIN.first, TEST.last))
        issued = forecast.days <= np.datetime64(day)
        return dict(zip(forecast.days[issued].tolist(), forecast.predicted[issued], strict=True))

    original = forecasts(GAPPY)
    assert max(original) > day - timedelta(31)
    assert forecasts(changed_from(GAPPY, day)) == original
