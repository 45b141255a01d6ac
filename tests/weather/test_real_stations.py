"""The reader and the gap rules on real records."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow.csv
import pytest

from evoray.weather import DataError, Gaps, Period, RainSettings, RainTotal, read_station


def training_matrix(path, train="2005:2014"):
    train, settings = Period.parse(train), RainSettings()
    history = read_station(path).before(date(train.last.year + 1, 1, 1))
    target = RainTotal.fit(history, train, settings)
    return target.training_matrix(history, train, settings.max_dropped)


@pytest.mark.parametrize(
    "pattern",
    [
        "planted.csv",
        *(
            pytest.param(f"{folder}/*.csv", marks=pytest.mark.full)
            for folder in ("us", "tuning", "world")
        ),
    ],
)
def test_every_station_reads_as_arrow_reads_it(shared_data, pattern):
    paths = sorted(shared_data.glob(pattern))
    assert paths
    for path in paths:
        station, table = read_station(path), pyarrow.csv.read_csv(path)
        rows = np.searchsorted(station.span.days(), table["date"].to_numpy())
        for name in table.column_names[1:]:
            expected = np.full(station.table.num_rows, np.nan)
            expected[rows] = table[name].cast("float64").to_numpy()
            assert np.array_equal(station.values(name), expected, equal_nan=True), (path, name)


@pytest.mark.full
def test_providers_files_have_the_expected_values(shared_data):
    folder = shared_data / "formats"
    expected = pd.read_csv(folder / "expected.csv")
    assert len(expected) > 30
    for name, rows in expected.groupby("file"):
        station = read_station(folder / name, station="ITE00100554" if "-1800" in name else None)
        for row in rows.itertuples():
            values = pd.Series(
                station.values(row.variable), station.span.days().astype(str)
            ).dropna()
            assert (len(values), *values.index[[0, -1]]) == (row.days, row.first, row.last), row
            assert (round(values.mean(), 3), round(values.max(), 1)) == (row.mean, row.max), row


def test_a_providers_monthly_file_is_refused_as_such(shared_data):
    [path] = (shared_data / "formats").glob("*MONTHLY*")
    with pytest.raises(DataError, match=r"line 2.*DATE.*monthly"):
        read_station(path)


def test_atlanta_has_every_row(shared_data):
    matrix = training_matrix(shared_data / "us" / "atlanta.csv")
    assert (matrix.table.num_rows, matrix.gaps) == (3652 - 30, Gaps())


@pytest.mark.parametrize(
    ("name", "gap"),
    [("akron", "1952-12-01 to 1999-05-17"), ("louisville", "1995-11-01 to 2005-12-31")],
)
def test_years_without_data_are_named(shared_data, name, gap):
    with pytest.raises(DataError, match=f"{name}.csv.*{gap}"):
        training_matrix(shared_data / "us" / f"{name}.csv")


def test_louisville_trains_before_its_gap(shared_data):
    matrix = training_matrix(shared_data / "us" / "louisville.csv", "1984:1993")
    assert (matrix.table.num_rows, matrix.gaps.dropped_rows) == (3653 - 30, 0)
