"""A stored model on data that it was not fitted to."""

from dataclasses import replace

import pytest

from evoray.pricing import Contract
from evoray.studies import predict, price, run
from evoray.weather import Station, read_station, synthetic_station
from tests.studies.specimens import Listener
from tests.studies.stations.gauges import UNSAID, gauge, write_unsaid

GAUGE = gauge(1, 1995, 2015)


def warnings(folder, station):
    heard = Listener()
    predict(folder, station, progress=heard)
    return [note for note in heard.notes if "the model" in note and note.startswith("Warning")]


@pytest.fixture
def read(tmp_path):
    def station(years, units="in"):
        path = write_unsaid(tmp_path / "x.csv", GAUGE, years)
        return read_station(path, **UNSAID | {"units": units})

    run("climatology", station(range(1995, 2013)), test=2012, out=tmp_path / "out")
    return station


def test_the_same_file_in_another_unit_gets_a_warning_in_a_forecast_and_a_price(tmp_path, read):
    station = read(range(1995, 2016), "cm")
    [warning] = warnings(tmp_path / "out", station)
    assert "2012" in warning and "mm" in warning
    assert (
        warning in price(station, Contract(index="rain", period="2016-03"), tmp_path / "out").notes
    )
    [warning] = warnings(tmp_path / "out/model.json", read(range(2014, 2016), "cm"))
    assert "in cm" in warning and "in in" in warning


def test_a_longer_record_under_another_name_gets_none(tmp_path, read):
    assert warnings(tmp_path / "out", GAUGE) == []
    assert warnings(tmp_path / "out", read(range(2014, 2016))) == []
    [warning] = warnings(tmp_path / "out", gauge(2, 1995, 2015))
    assert " x," in warning and "gauge" in warning


def test_only_the_models_own_variable_counts(tmp_path):
    station = synthetic_station(1, 2000, 2012)
    columns = {name: station.values(name) + 1 for name in ("tmax_c", "tmin_c")}
    columns["prcp_mm"] = station.values("prcp_mm")
    warmer = replace(
        station, table=Station.from_columns("", "", station.span.days(), columns).table
    )
    for index, count in (("rain", 0), ("hdd", 1)):
        run("climatology", station, test=2012, settings={"index": index}, out=tmp_path / index)
        assert len(warnings(tmp_path / index, warmer)) == count
