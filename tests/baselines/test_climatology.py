import json
import math
from datetime import date

import numpy as np
import pytest

from evoray.baselines import Climatology, ClimatologySettings
from evoray.weather import DataError, Period, synthetic_station
from tests.weather.stations import random_rain, rewritten_from, with_gaps, with_rain

STATION = synthetic_station(3, 1980, 2016)
TRAIN, TEST = Period.parse("2005:2014"), Period.parse("2015:2016")


def fit(station=STATION, train=TRAIN, **changes):
    return Climatology.fit(station.before(TEST.first), train, ClimatologySettings(**changes))


def harmonics(days):
    angle = np.array(
        [2 * math.pi * (day.timetuple().tm_yday - 1) / 365.25 for day in days.tolist()]
    )
    waves = [wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin)]
    return np.column_stack([np.ones(len(angle)), *waves])


@pytest.mark.parametrize(
    ("station", "changes", "fitted"),
    [
        (STATION, {}, "1995:2014"),
        (STATION, {"window": 7, "years": 5}, "2010:2014"),
        (STATION, {"years": 100}, "1980:2014"),
        (
            with_gaps(STATION, "2001-03-05:2002-08-01", "2010-01-01"),
            {"max_missing": 0},
            "1995:2014",
        ),
    ],
)
def test_equals_plain_least_squares(station, changes, fitted):
    model, window = fit(station, **changes), changes.get("window", 31)
    days = Period.parse(fitted).days()
    rain = station.values("prcp_mm")[np.isin(station.span.days(), days)]
    totals = np.convolve(rain, np.ones(window), "valid")
    known = np.flatnonzero(~np.isnan(totals))
    expected = np.linalg.lstsq(harmonics(days[known]), totals[known])[0]

    assert model.fitted == Period.parse(fitted)
    np.testing.assert_allclose(model.coefficients, expected, rtol=0, atol=5.1e-4)
    forecast = model.forecast(station, TEST)
    assert np.array_equal(forecast.days, TEST.days())
    np.testing.assert_allclose(forecast.predicted, harmonics(TEST.days()) @ expected, atol=3e-3)


def test_the_training_period_does_not_choose_the_years():
    assert fit(train=Period.parse("2013")).coefficients == fit().coefficients


def test_no_look_ahead():
    changed = rewritten_from(STATION, TEST.first)
    model = fit()
    assert fit(changed).stored() == model.stored()
    assert np.array_equal(
        model.forecast(changed, TEST).predicted, model.forecast(STATION, TEST).predicted
    )
    assert fit(rewritten_from(STATION, date(2014, 12, 31))).coefficients != model.coefficients


def test_rain_is_never_forecast_below_zero():
    monsoon = with_rain(with_rain(random_rain("2012:2015"), 0, "2012:2015"), 50, "2013-07-01")
    model = fit(monsoon)
    assert (harmonics(TEST.days()) @ model.coefficients).min() < 0
    assert model.forecast(monsoon, TEST).predicted.min() == 0


@pytest.mark.parametrize(
    "station",
    [
        random_rain("2014:2015"),
        random_rain("2014-12-20:2015"),
        with_gaps(random_rain("2012:2015"), *(f"{y}-06-01:{y}-07-31" for y in (2012, 2013, 2014))),
    ],
    ids=["one year", "less than a window", "no summers"],
)
def test_too_little_history_is_refused(station):
    with pytest.raises(DataError, match=r"rain\.csv.*climatology.*365"):
        fit(station)


def test_a_stored_model_loads_as_it_was():
    model = fit(window=14)
    loaded = Climatology.load(json.loads(json.dumps(model.stored(), allow_nan=False)))
    assert loaded == model
    assert loaded.describe()[0] == f"14-day rainfall (mm) = {model.stored()['formulas'][0]}"


def test_the_formula_shows_each_coefficient_with_its_sign():
    model = Climatology(fit().target, (100.0, -1.5, 2.0, 0.0, -0.25), TRAIN)
    assert model.stored()["formulas"] == [
        "max(0, 100.0 - 1.5*cos(a) + 2.0*sin(a) + 0.0*cos(2*a) - 0.25*sin(2*a))"
    ]


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        ({"coefficients": [1, 2, 3]}, "coefficients"),
        ({"coefficients": [1, 2, 3, 4, math.nan]}, "coefficients"),
        ({"target": {"window": 31, "max_missing": 0.1, "fill_mm": [math.nan] * 12}}, "fill_mm"),
        ({"target": None}, "target"),
        ({"fitted_to": "1900-01-01"}, "1900-01-01"),
    ],
)
def test_a_damaged_stored_model_is_refused(damage, named):
    with pytest.raises(ValueError, match=named):
        Climatology.load(fit().stored() | damage)
