"""However a table is saved, it gives the clean file's station."""

import gzip
import io
import random
import re
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from evoray.weather import Period, TemperatureIndex, read_station, synthetic_station, write_station
from tests.weather.reading.specimens import (
    CLEAN,
    DAYS,
    METRIC,
    TENTHS,
    US,
    US_AS_METRIC,
    assert_holds,
    save,
    table,
    told,
    zipped,
)

HEADER, *ROWS = CLEAN.splitlines()
PLAIN = "{d},{p},{x},{n}"
WORDS = table("Datum,Niederschlag (mm),Max. Temperatur (°C),Min. Temperatur (°C)", PLAIN)
FRAME = pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"])


def lines(*parts):
    return "\n".join(parts)


def xlsx():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in (["Our gauge"], [], HEADER.split(","), *METRIC, ["Total", "=SUM(B4:B65)"]):
        sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xls():
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="D-MMM-YY")
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([HEADER.split(","), *METRIC]):
        for at, cell in enumerate(cells):
            sheet.write(row, at, cell, *[dated] * isinstance(cell, date))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


FORMS = {
    **{name: WORDS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: WORDS.encode(name) for name in ("utf-32", "cp1252", "cp850", "mac-roman")},
    "read wrongly once": WORDS.encode().decode("cp1252"),
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,,\n")},
    **{repr(mark): CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ", "   ")},
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": re.sub(r"(-?\d+)\.(\d)", r'"\1,\2"', CLEAN),
    "minus signs": CLEAN.replace(",-", ",−"),
    "titles": lines('Date, rain and "temperature', "Exported,2024-01-05", "", CLEAN).replace(
        '"', "'"
    ),
    "footers": lines(CLEAN, "Total,500,,", "(62 rows)", "Source: our roof, 2020"),
    "subtotals": lines(HEADER, *ROWS[:31], "Sum,300,,", "# a note", *ROWS[31:]),
    "strung together": lines(HEADER, ROWS[0], HEADER, *ROWS[1:]),
    "shuffled": lines(HEADER, *random.Random(1).sample(ROWS, len(ROWS)), ROWS[3]),
    "other order": table("TMIN C,Notes,DATE,Tmax[degC],Rain in mm", '{n},"a,\nb",{d},{x},{p}'),
    "row of units": table("date,rain,max,min\n,mm,°C,°C", PLAIN),
    "units twice": table(f"{HEADER}\nYYYY-MM-DD,mm,°C,deg C", PLAIN),
    "group of names": table("Day,Rainfall (mm/day),Temperature,\n,,max (C),min (C)", PLAIN),
    "one unit for both": table("date,prcp_mm,tmax_c,tmin", PLAIN),
    "units in cells": table("date,rain,high,low", "{d},{p} mm,{x}°C,{n} °C"),
    "tenths": table("date,rain (0.1 mm),tx (1/10 °C),tn (tenths of degrees C)", PLAIN, TENTHS),
    "unnamed dates": CLEAN.removeprefix("date"),
    "split dates": table("Year,Month,Day" + HEADER[4:], "{d:%Y,%b,%d},{p},{x},{n}"),
    "day of year": table("year,yday" + HEADER[4:], "{d:%Y.0,%j},{p},{x},{n}"),
    "time apart": table("date,time" + HEADER[4:], "{d},07:00,{p},{x},{n}"),
    **{
        pattern: table(HEADER, f'"{{d:{pattern}}}",{{p}},{{x}},{{n}}')
        for pattern in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y/%m/%d", "%Y%m%d", "%d%m%Y"),
            *("%d-%b-%y", "%B %d, %Y", "%a, %d %b %Y", "%Y年%m月%d日", "%Y.%m.%d", "%d. %m. %Y"),
            *("%Y-%m-%dT00:00:00Z", "%Y-%m-%d 09:00:00+10:00", "%m/%d/%Y 12:00:00 AM"),
        )
    },
    "French months": table(HEADER, "{d:%d %b %Y},{p},{x},{n}").replace("Dec", "déc."),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"readme.txt": "About, this\nNothing", "a/b.csv": CLEAN, "a/._b.csv": b"\0"}),
    "xlsx": xlsx(),
    "xls": xls(),
    "Parquet": FRAME.astype({"tmin_c": "float32"}).set_index("date").to_parquet(),
    "Parquet in zip": zipped(a=FRAME.to_parquet()),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_bytes_of_the_clean_file(tmp_path, form):
    station = read_station(save(tmp_path, FORMS[form]))
    assert_holds(station)
    assert station.sha256 == read_station(save(tmp_path, CLEAN)).sha256


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.set_index("date").rename_axis(None).tz_localize("Asia/Tokyo"),
        FRAME.set_index("date").to_period("D"),
        FRAME.astype(str).iloc[::-1],
        pa.Table.from_pandas(FRAME),
        FRAME.to_dict("list"),
        [FRAME.set_index("date").prcp_mm, FRAME.drop(columns="prcp_mm")],
    ],
)
def test_a_table_in_memory(data):
    assert_holds(read_station(data))


def test_options_settle_what_the_file_cannot(tmp_path):
    path = save(tmp_path, table("Our station", "{d},{x},{n},{p}", US))
    column = {"tmax": 2, "tmin": 3, "prcp": 4}
    assert_holds(read_station(path, column=column, units="standard"), US_AS_METRIC)
    path = save(tmp_path, table("dzień,opad [mm],a,b,temp", "{d},{p},{x},{n},x"))
    column = ["rain=OPAD [mm]", "tmax=a", "tmin=b", "tavg=none"]
    assert_holds(read_station(path, column=column, units="C"))


@pytest.mark.parametrize(
    ("header", "pattern", "option"),
    [
        ("date", "%d/%m/%Y", "dmy"),
        ("date", "%d/%m/%Y", "%d/%m/%Y %H:%M"),
        ("date", "%m/%d/%y", "MM/DD/YY"),
        ("Date (dd/mm/yyyy)", "%d/%m/%Y", None),
        ("date", "%Y-%m-%d", "dmy"),
    ],
)
def test_the_order_of_few_days_is_given(tmp_path, header, pattern, option):
    path = save(
        tmp_path, table(header + HEADER[4:], f"{{d:{pattern}}},{{p}},{{x}},{{n}}", METRIC[:9])
    )
    assert_holds(read_station(path, date_format=option), METRIC[:9])


def test_a_spreadsheets_day_numbers(tmp_path):
    numbered = [(43800 + k, *record[1:]) for k, record in enumerate(METRIC)]
    assert_holds(read_station(save(tmp_path, table(HEADER, PLAIN, numbered)), date_format="excel"))


def test_two_digit_years_run_on_through_a_century(tmp_path):
    days = pd.date_range("1955-01-01", "2012-12-31")
    station = read_station({"date": days.strftime("%d/%m/%y"), "tavg_c": np.ones(len(days))})
    assert station.span == Period.parse("1955:2012") and "read as 1955 to 2012" in told(station)


def test_marks_for_missing_days_and_traces(tmp_path):
    cells = ["0", "", "NA", "M", "-", "T", "trace", "-999.0", "kaputt", "99.9"]
    rows = (f"{day},{cell}" for day, cell in zip(DAYS, cells, strict=False))
    station = read_station(save(tmp_path, lines("date,prcp_mm", *rows)), missing=[-999, "Kaputt"])
    expected = [0, *[np.nan] * 4, 0, 0, np.nan, np.nan, 99.9]
    np.testing.assert_array_equal(station.values("prcp_mm"), expected)


def test_what_was_inferred_or_skipped_is_reported(tmp_path):
    text = table("date,prcp_mm,flag", "{d:%d/%m/%Y},{p},") + "Total,9,\n"
    origin = read_station(save(tmp_path, gzip.compress(text.encode("utf-16")))).origins[0]
    assert (origin.form, origin.units, origin.unused) == (
        "gzip, text in UTF-16",
        {"prcp": "mm"},
        ["flag"],
    )
    facts = "line 64", "31/12/2019 on line 32 is 2019-12-31", "'flag'"
    assert all(fact in warning for fact, warning in zip(facts, origin.cautions, strict=True))


@pytest.mark.parametrize(
    ("name", "scale", "doubt"),
    [
        ("prcp_mm", lambda s: s.values("prcp_mm") / 25.4, "inches"),
        ("prcp_mm", lambda s: s.values("prcp_mm") * 10, "mm a year"),
        ("prcp_mm", lambda s: np.where(s.values("prcp_mm"), s.values("prcp_mm"), np.nan), "no dry"),
        ("tmin_f", lambda s: s.values("tmin_c"), "in °C"),
        ("prcp_mm", lambda s: s.values("prcp_mm"), None),
    ],
)
def test_an_unlikely_unit_is_doubted(name, scale, doubt):
    station = synthetic_station(1, 2000, 2005)
    said = told(read_station({"date": station.span.days(), name: scale(station)}))
    assert doubt in said if doubt else not said


def test_whole_fahrenheit_gives_whole_degree_days(tmp_path):
    station = read_station(save(tmp_path, table("date,tmax_f,tmin_f", "{d},{x},{n}", US)))
    index = TemperatureIndex(name="hdd", unit="F", base=65)
    assert index.observed(station, station.span) == sum(65 - (x + n) / 2 for _, _, x, n in US)


def test_a_written_station_reads_back_exactly(tmp_path):
    path = save(tmp_path, table("date,prcp_in,tmax_f,tmin_f", PLAIN, US) + "2020-02-09,,,\n")
    for station in (read_station(path), synthetic_station(1, 2000, 2001)):
        write_station(station, path)
        assert read_station(path).sha256 == station.sha256
    assert list(tmp_path.iterdir()) == [path]


@given(
    st.dates(date(1800, 1, 1), date(2099, 1, 1)),
    st.integers(1, 45),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%m%d%Y"]),
)
def test_dates_are_right_or_refused_with_the_option(first, count, pattern):
    days = [datetime(first.year, first.month, first.day) + timedelta(k) for k in range(count)]
    try:
        station = read_station(
            {"date": [f"{day:{pattern}}" for day in days], "tavg_c": [1] * count}
        )
    except ValueError as error:
        assert "--date-format" in str(error) and max(day.day for day in days) <= 12
    else:
        assert station.span.days().tolist() == [day.date() for day in days]
