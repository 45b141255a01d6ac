"""Least squares, seasonal curves, residual diagnostics and percentage errors."""

import math

import numpy as np
import pytest
from scipy import stats

from evoray.weather import DailySettings, Forecast, Period, SeasonalCurve
from evoray.weather.least_squares import least_squares
from evoray.weather.temperature.diagnostics import Diagnostics
from evoray.weather.temperature.index_errors import index_errors
from tests.weather.stations import with_means


def test_least_squares_equals_lapack_and_skips_a_dependent_column():
    rng = np.random.default_rng(1)
    inputs, values = rng.normal(size=(200, 4)) * [1, 10, 0.1, 3], rng.normal(size=200)
    expected = np.linalg.lstsq(inputs, values)[0]
    np.testing.assert_allclose(least_squares(inputs, values), expected, rtol=1e-10)
    padded = np.column_stack([np.zeros(200), inputs, inputs[:, 0] - inputs[:, 1]])
    np.testing.assert_allclose(least_squares(padded, values), [0, *expected, 0], rtol=1e-10)


def test_a_seasonal_curve_is_fitted_without_29_february_and_gaps():
    days = Period.parse("1999:2004").days()
    leap = np.array([str(day).endswith("02-29") for day in days])
    years = (np.cumsum(~leap) - 1) / 365
    truth = 11 + 0.3 * years - 8 * np.cos(2 * np.pi * years) + 2 * np.sin(4 * np.pi * years)
    values = np.where(leap, 1000, truth)
    values[100:160] = np.nan
    curve = SeasonalCurve.fit(days, values, harmonics=2, trend=True)
    np.testing.assert_allclose(curve.waves, [[-8, 0], [0, 2]], atol=1e-7)
    np.testing.assert_allclose(curve.at(days), truth, atol=1e-7)
    assert curve.formula().startswith("11 + 0.3*years - 8*cos(a)")


def plain_ljung_box(values, lags):
    known = [value for value in values if not math.isnan(value)]
    count, mean = len(known), sum(known) / len(known)
    total = 0
    for k in range(1, lags + 1):
        pairs = [(a - mean) * (b - mean) for a, b in zip(values, values[k:], strict=False)]
        correlation = np.nansum(pairs) / sum((value - mean) ** 2 for value in known)
        total += correlation**2 / (count - k)
    return count * (count + 2) * total


@pytest.mark.parametrize("gaps", [[], [0, 7, 8, 300]])
def test_diagnostics_equal_scipy_and_a_plain_sum(gaps):
    values = np.random.default_rng(2).standard_t(8, 500) + 0.05
    values[gaps] = np.nan
    known, found = values[~np.isnan(values)], Diagnostics.of(values, lags=12)
    ks, box = stats.kstest(known, "norm", method="asymp"), plain_ljung_box(values.tolist(), 12)
    assert vars(found) == pytest.approx(
        {
            "count": 500 - len(gaps),
            "mean": stats.tmean(known),
            "deviation": stats.tstd(known),
            "skewness": stats.skew(known),
            "kurtosis": stats.kurtosis(known, fisher=False),
            "ks": ks.statistic,
            "ks_p": ks.pvalue,
            "ljung_box": box,
            "ljung_box_lags": 12,
            "ljung_box_p": stats.chi2.sf(box, 12),
        }
    )


def test_percentage_errors_by_hand():
    test = Period.parse("2004-01-01:2004-04-15")
    days = test.days()
    station = with_means(days, np.where(days == np.datetime64("2004-03-09"), np.nan, 10))
    forecasts = {"warm": Forecast(days, np.full(len(days), 12.0))}
    found = {
        (e.index, e.months): e for e in index_errors(station, test, forecasts, DailySettings())
    }
    assert {months for _, months in found} == {1, 2, 3}
    assert (found["hdd", 2].actual, found["hdd", 2].predicted) == (60 * 8, {"warm": 60 * 6})
    errors = {name: found[name, 1].error_percent["warm"] for name in ("hdd", "cdd", "cat", "pac")}
    assert errors == pytest.approx({"hdd": 25, "cdd": np.nan, "cat": 20, "pac": 20}, nan_ok=True)
    assert np.isnan(found["cat", 3].actual)
