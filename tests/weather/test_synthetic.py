import numpy as np
import pytest

from evoray.storage.arrays import column_view
from evoray.weather import Period, RainSettings, RainTotal, synthetic_station


def test_the_seed_decides_the_station_and_the_name_says_synthetic():
    first, again, other = (synthetic_station(seed, 2000, 2002) for seed in (1, 1, 2))
    assert first.sha256 == again.sha256 != other.sha256
    assert (first.name, first.span) == ("synthetic-1", Period.parse("2000:2002"))


@pytest.mark.parametrize("seed", range(4))
def test_the_weather_is_complete_and_believable(seed):
    station = synthetic_station(seed)
    rain, high, low, mean = map(station.values, ("prcp_mm", "tmax_c", "tmin_c", "tavg_c"))
    wet = rain > 0
    assert (rain >= 0).all()
    assert 300 < 365 * rain.mean() < 2000
    assert wet[1:][wet[:-1]].mean() > wet[1:][~wet[:-1]].mean() + 0.1
    assert ((low > -40) & (low < mean) & (mean < high) & (high < 50)).all()
    day = np.arange(len(mean)) % 365.25
    assert mean[(day > 180) & (day < 210)].mean() > mean[day < 30].mean() + 8


@pytest.mark.parametrize("seed", range(4))
def test_only_planted_rain_depends_on_the_last_window(seed):
    def correlation(planted):
        station = synthetic_station(seed, planted=planted)
        target = RainTotal.fit(station, station.span, RainSettings())
        table = target.training_matrix(station, Period.parse("1990:2016"), 0).table
        month = column_view(table, "month")
        anomalies = [
            values - (np.bincount(month, values) / np.bincount(month))[month]
            for values in (column_view(table, "target"), column_view(table, "r_t1"))
        ]
        return np.corrcoef(anomalies)[0, 1]

    assert abs(correlation(planted=False)) < 0.15
    assert correlation(planted=True) < -0.3
