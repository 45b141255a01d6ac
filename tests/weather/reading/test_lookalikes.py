"""Tables that resemble something else are read as what they are, or refused."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from evoray.weather import read_station
from tests.weather.reading.specimens import (
    CLEAN,
    DAYS,
    METRIC,
    TENTHS,
    US,
    US_AS_METRIC,
    assert_holds,
    refusal,
    save,
    table,
    told,
    zipped,
)
from tests.weather.reading.test_any_table import FRAME, HEADER, PLAIN

WHOLE = [(day, rain, round(high), round(low)) for day, rain, high, low in METRIC]
VALUES = ",{p},{x},{n}"


@pytest.mark.parametrize(
    ("header", "row", "records"),
    [
        ("date,maxt,mint", "{d},{x},{n}", WHOLE),
        ("STN,YYYYMMDD,TX,TN", "260,{d:%Y%m%d},{x},{n}", METRIC),
        ("station,date,tmax,tmin", "PHILADELPHIA,{d},{x},{n}", WHOLE),
    ],
)
def test_a_providers_names_alone_give_no_unit(tmp_path, header, row, records):
    path = save(tmp_path, table(header, row, records))
    assert "--units" in refusal(path)
    assert_holds(read_station(path, units="metric"), records, ["tmax_c", "tmin_c"])


def test_tenths_cut_to_the_columns_of_climate_data_online_can_be_told(tmp_path):
    hot = [(day, 0, high + 200, 0) for day, _, high, _ in TENTHS]
    path = save(tmp_path, table("STATION,NAME,DATE,TMAX", "USC00000001,A,{d},{x}", hot))
    assert "--units" in refusal(path)
    assert read_station(path, units="tenths").values("tmax_c")[0] == hot[0][2] / 10


@pytest.mark.parametrize(
    "name", ["Rain 01 (mm)", "rain (1/10 in)", "rain (0.01 mm)", "rain, tenths of an inch"]
)
def test_a_scale_that_is_not_known_gives_no_unit(name):
    assert "--units" in refusal({"date": DAYS, name: [1] * 62}, column={"prcp": name})


@pytest.mark.parametrize("name", ["Rain day", "Surface temp (C)", "Soil temp (C)", "snow_mm"])
def test_other_quantities_are_no_variable(name):
    assert "--column prcp=" in refusal({"date": DAYS, name: [1] * 62}, units="metric")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Precipitation (in),Temperature (°F),\n,Total,Max,Min", PLAIN),
        (",in,F,F\ndate,rain,tmax,tmin", PLAIN),
        (",Rain,Temperature,,Humidity,\nDate,in,Max (F),Min (F),Max,Min", PLAIN + ",90,50"),
        (",Rainfall records,,\ndate,prcp_in,tmax_f,tmin_f", PLAIN),
        (",Temperature,,,\n,date,prcp_in,tmax_f,tmin_f", "," + PLAIN),
        ("station,date,Rain (in),High (F),Low (F)", "USW00023188," + PLAIN),
    ],
)
def test_names_and_units_come_from_the_whole_header(tmp_path, header, row):
    assert_holds(read_station(save(tmp_path, table(header, row, US))), US_AS_METRIC)


def test_what_stands_under_a_name_can_make_it_another_quantity(tmp_path):
    text = table("Date,Precipitation (in),\n,Normal,Observed", "{d},0.11,{p}", US)
    assert_holds(read_station(save(tmp_path, text)), US_AS_METRIC, ["prcp_mm"])


def test_whole_degrees_alone_are_fahrenheit_only_with_a_warning(tmp_path):
    path = save(tmp_path, table("STATION,NAME,DATE,TMAX", "USC00000001,A,{d},{x}", WHOLE))
    assert "whole °C" in read_station(path).origins[0].cautions[0]


def test_fahrenheit_under_a_metric_name_is_doubted():
    assert "°F" in told(read_station({"date": DAYS, "tmin_c": [n for *_, n in US]}))


@pytest.mark.parametrize(
    ("header", "pattern", "option"),
    [
        *(
            ("date", pattern, None)
            for pattern in ("%Y%m%dT0000", "%Y%m%d000000", "%Y-%m-%dZ", "%Y_%m_%d", "'%Y-%m-%d")
        ),
        ("date", "%m/%d/%Y 7 AM", None),
        ("date", "%y%m%d", "ymd"),
        ("date", "%d%m%y", "%d%m%y"),
        ("Year,Observed on", "%Y,%d/%m/%Y", None),
        ("Date,Year,Month,Day", "%F,%Y,%m,%a", None),
        ("Date,Year,Month,Day", "%m/%d/%y,%Y,%m,%d", None),
    ],
)
def test_rarer_dates(tmp_path, header, pattern, option):
    path = save(tmp_path, table(header + HEADER[4:], f"{{d:{pattern}}}" + VALUES))
    assert_holds(read_station(path, date_format=option))
    assert option is None or "--date-format" in refusal(path)


def test_a_water_year_does_not_move_the_days(tmp_path):
    path = save(tmp_path, table("date,year,month,day" + HEADER[4:], "{d:%F,2020,%m,%d}" + VALUES))
    assert all(fact in refusal(path) for fact in ("line 2, column date", "2020-12-01"))
    assert_holds(read_station(path, column="date=date"))


@pytest.mark.parametrize(
    ("header", "pattern", "step", "count", "fault"),
    [
        ("date", "%F", "MS", 2, "monthly"),
        ("date", "%Y-%b", "MS", 12, "monthly"),
        ("date", "%B", "MS", 12, "monthly"),
        ("date", "%Y%m", "MS", 24, "monthly"),
        ("date", "%Y M%m", "MS", 12, "M01"),
        ("date", "%F %H", "h", 48, "hourly"),
        ("date,Time (UTC)", "%F,%H:%M", "h", 48, "hourly"),
    ],
)
def test_other_steps_than_a_day(tmp_path, header, pattern, step, count, fault):
    times = pd.date_range("2001-01-01", periods=count, freq=step).strftime(f"{pattern},0\n")
    message = refusal(save(tmp_path, f"{header},prcp_mm\n{''.join(times)}"), date_format="ymd")
    assert fault in message and ", line " in message


def test_tables_in_memory_with_levels_marks_or_no_name():
    frame = FRAME.set_index("date")
    levels = pd.MultiIndex.from_tuples([("rain", "mm"), ("tmax", "°C"), ("tmin", "°C")])
    assert_holds(read_station(frame.set_axis(levels, axis=1)))
    unnamed = read_station(frame.prcp_mm.rename(None), column="prcp=1", units="mm")
    assert_holds(unnamed, variables=["prcp_mm"])
    marked = read_station({"date": DAYS[:4], "prcp_mm": [1.5, "T", None, np.nan]})
    np.testing.assert_array_equal(marked.values("prcp_mm"), [1.5, 0, np.nan, np.nan])


@pytest.mark.parametrize(
    "content",
    [
        "date,rain\x1b mm\n2020-01-01,x\n",
        "station,name,date,prcp_mm\n1,a\x1b[2J,2020-01-01,1\n2\x1b,b,2020-01-01,1\n",
        zipped(**{"a\x1b[2J": "date,prcp_mm\n2020-01-01,x\n"}),
    ],
)
def test_names_cannot_steer_a_terminal(tmp_path, content):
    message = refusal(save(tmp_path, content + "\n" * 200 if isinstance(content, str) else content))
    assert message.isprintable() and "Save it as CSV" not in message


def test_endless_lines_and_columns_are_refused(tmp_path):
    assert "100,000 bytes" in refusal(save(tmp_path, CLEAN + "1" * 300_000))
    assert "2,000 columns" in refusal(save(tmp_path, "a," * 3000 + CLEAN))


def test_a_far_cell_does_not_widen_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER.split(","), *METRIC):
        book.active.append(row)
    book.active["XFD1"] = "a note"
    book.save(buffer := io.BytesIO())
    assert_holds(station := read_station(save(tmp_path, buffer.getvalue())))
    assert not station.origins[0].unused
