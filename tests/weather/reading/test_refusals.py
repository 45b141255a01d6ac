"""What cannot be read for certain is refused, with the place and the fix."""

import contextlib
import gzip
import io
import zipfile
from datetime import timedelta

import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from evoray.storage.tables import typed_sheets, unpacking
from evoray.weather import DataError, read_station
from tests.weather.reading import test_any_table, test_providers
from tests.weather.reading.specimens import CLEAN, DAYS, METRIC, refusal, save, table
from tests.weather.reading.test_any_table import zipped


@pytest.mark.parametrize(
    ("row", "column", "fault", "fix"),
    [
        ("2015-01,1,9,0", "date", "'2015-01' is not a date", "YYYY-MM-DD"),
        ("2015-02-29,1,9,0", "date", "'2015-02-29' does not exist", "Correct it"),
        ("0215-01-02,1,9,0", "date", "decades away", "Correct it"),
        ("2105-01-02,1,9,0", "date", "decades away", "Correct it"),
        ("2O15-01-02,1,9,0", "date", "is not a date", "YYYY-MM-DD"),
        ("42006,1,9,0", "date", "is not a date", "--date-format excel"),
        ("02/01/2015,1,9,0", "date", "could be 2015-01-02 or 2015-02-01", "--date-format dmy or"),
        (",1,9,0", None, "has no date", "delete it"),
        ("2015-01-02,inf,9,0", "prcp_mm", "'inf' is not a number", "--missing"),
        ("2015-01-02,1_0,9,0", "prcp_mm", "'1_0' is not a number", "--missing"),
        ("2015-01-02,-,9,0", "prcp_mm", "'-' is not a number", "--missing"),
        ('2015-01-02,"1,500",9,0', "prcp_mm", "decimals or thousands", "Write a point"),
        ("2015-01-02,-1,9,0", "prcp_mm", "cannot be negative", "--missing"),
        ("2015-01-02,999.9,9,0", "prcp_mm", "mark for a missing value", "--missing"),
        ("2015-01-02,1,9,-9999", "tmin_c", "mark for a missing value", "--missing"),
        ("2015-01-02,1e999,9,0", "prcp_mm", "more than any day's rain", "--units"),
        ("2015-01-02,1,86,0", "tmax_c", "'86' °C is beyond any air temperature", "--units"),
        ("2015-01-01,2,9,0", "prcp_mm", "another value on line 2", "Keep one"),
        ("2015-01-02,1,0,9", None, "minimum (9 °C) is above the maximum (0 °C)", "Swap them"),
        ("2015-01-02,1,5,9,0", None, "5 fields", "quote any decimal commas"),
        ("2015-01-02,1", None, "2 fields", "empty where missing"),
        ('2015-01-02,"1,9,0', None, "not valid CSV", "quotation mark"),
    ],
)
def test_a_bad_row_is_named_with_its_line_and_the_fix(tmp_path, row, column, fault, fix):
    text = f"date,prcp_mm,tmax_c,tmin_c\n2015-01-01,1,9,0\n\n{row}\n2015-01-03,1,9,0\n"
    message = refusal(path := save(tmp_path, text))
    assert message.startswith(f"{path}, line 4" + (f", column {column}: " if column else ": "))
    assert fault in message and fix in message


SWAPPED = "".join(f"{day:%Y-%d-%m},1\n" if day.day <= 12 else f"{day:%d/%m/%Y},1\n" for day in DAYS)


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("", "is empty"),
        ("date,prcp_mm\n", "a header and no data"),
        ("date,prcp_mm\n2015-01-01,\n", "dates and no values"),
        ("2015-01-01,1.5\n", "go by their numbers"),
        ("DATE,PRCP\n2015-01-01,0.25\n", "line 1: nothing settles the unit of the column 'PRCP'"),
        (
            "date,opad\n2015-01-01,0.25\n",
            "The columns are 'date', 'opad'. Say which is with --column",
        ),
        ("n,prcp_mm\n1,0.25\n", "--column date=NAME"),
        ("date,rain_mm,precip_mm\n2015-01-01,1,2\n", "'rain_mm' (2), 'precip_mm' (3) could each"),
        ("date,prcp_mm,prcp_mm\n2015-01-01,1,2\n", "could each be prcp"),
        ("date,prcp_mm\n,in\n2015-01-01,1\n", "no column is known"),
        ("date,prcp_mm\n2015-01-01,1 in\n", "another unit than mm"),
        (
            "date,rain\n2015-01-01,1 in\n2015-01-02,1 mm\n",
            "line 3, column rain: '1 mm' is in another",
        ),
        ("date,rain (0.1 mm)\n2015-01-01,1.234\n", "thousands mark"),
        ("date,prcp_mm\n2015-01-01,80\n2015-02-01,70\n2015-03-01,60\n", "monthly"),
        ("month,prcp_mm\nJan-15,80\nFeb-15,70\n", "monthly"),
        ("date,prcp_mm\n13/01/2015,1\n01/14/2015,1\n", "line 3, column date: the day '01/14/2015'"),
        ("year,month,day,prcp_mm\n2015,2,30,1\n", "line 2: year 2015, month 2, day 30 is no day"),
        ("date,prcp_mm\n" + SWAPPED, "swapped their day and month"),
        ('date,note,prcp_mm\n2015-01-01,"two\nlines",1\n2015-01-02,,x\n', "line 4, column prcp_mm"),
        ("date,prcp_mm\n2015-01-01,-1\n2015-01-02,-2\n2015-01-03,-3\n", "The same on line 3, 4."),
        (CLEAN[:-8], "line 63: "),
        ("<!DOCTYPE html><title>404</title>", "web page"),
        ('{"error": "no key"}', "is JSON, but"),
        (b"\x89PNG\r\n\x1a\n\0\0", "Save it as CSV"),
        (gzip.compress(CLEAN.encode())[:-20], "damaged or cut short"),
        (zipped(a=CLEAN)[:-30], "damaged or cut short"),
        (zipped(), "is empty"),
        (zipped(a=zipped(b=zipped(c=zipped(d=CLEAN)))), "archives within archives"),
        (zipped(a=CLEAN, b=CLEAN.replace("2020-01-31,", "2020-01-31,x")), "gauge.csv/b, line 63"),
        (zipped(**{"[Content_Types].xml": ""}), "cannot be opened"),
        (b"PAR1\0\0", "cannot be opened"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_file_that_cannot_serve(tmp_path, content, fault):
    message = refusal(path := save(tmp_path, content))
    assert message.startswith(str(path)) and fault in message


def test_millimetres_called_inches_are_more_than_any_years_rain():
    data = {"date": [DAYS[0] + timedelta(k) for k in range(400)], "rain_in": [0, 9.5] * 200}
    assert "row 2, column rain_in: '9.5' in is with the rest more than any year's" in refusal(data)


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"units": "furlongs"}, "--units 'furlongs' is no unit"),
        ({"units": "mm,in"}, "two units of rain"),
        ({"units": "in"}, "'prcp_mm' is in mm, but --units says in"),
        ({"date_format": "%j"}, "no order of day, month and year"),
        ({"column": "Rain"}, "ROLE=NAME"),
        ({"column": "prcp=Rain"}, "none of the columns are named 'Rain'"),
        ({"column": ["tmax=3", "tmin=3"]}, "one column two roles"),
        ({"station": "x"}, "names no stations"),
    ],
)
def test_a_bad_option(tmp_path, options, fault):
    assert fault in refusal(save(tmp_path, CLEAN), **options)


def test_what_is_no_file_or_table(tmp_path):
    assert "does not exist" in refusal(tmp_path / "a.csv")
    assert "matches no file" in refusal(tmp_path / "*.csv")
    assert "is a folder" in refusal(tmp_path)
    assert "does not exist" in refusal("a\0b")
    assert "Give a path" in refusal(7)


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lambda x: zipped(a=x[:3000], b=x[:3000]),
        lambda x: zipped(a=gzip.compress(x)),
    ],
)
def test_the_limit_counts_all_that_a_file_unpacks_to(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(unpacking, "MAX_BYTES", 5000)
    assert "far more than a station's" in refusal(save(tmp_path, pack(b"0" * 6000)))


def test_the_true_limit_refuses_a_file_and_a_workbook_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(unpacking.MAX_BYTES + 1)
    assert "more than 250 MB" in refusal(tmp_path / "huge.csv")
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.infolist()[0].file_size = unpacking.MAX_BYTES + 1
    assert "more than 250 MB" in refusal(save(tmp_path, buffer.getvalue()))


def test_parquet_is_refused_by_its_count_of_rows(tmp_path):
    rows = pa.table({"date": pa.nulls(typed_sheets.MAX_ROWS + 1)})
    pyarrow.parquet.write_table(rows, tmp_path / "a.parquet")
    assert "more than 5,000,000 rows" in refusal(tmp_path / "a.parquet")


SPECIMENS = [
    content if isinstance(content, bytes) else content.encode()
    for content in (
        *test_any_table.FORMS.values(),
        *(form for _, form in test_providers.FORMS.values()),
    )
]


@settings(max_examples=300)
@given(st.data())
def test_damage_never_gives_a_traceback(tmp_path_factory, data):
    content = SPECIMENS[data.draw(st.integers(0, len(SPECIMENS) - 1))]
    at, lost = data.draw(st.integers(0, min(len(content), 600))), data.draw(st.integers(0, 40))
    noise = data.draw(st.binary(max_size=3) | st.sampled_from([b",", b"\n", b'"', b"9" * 30]))
    path = save(tmp_path_factory.getbasetemp(), content[:at] + noise + content[at + lost :])
    with contextlib.suppress(DataError):
        assert read_station(path).table.num_rows


def test_a_row_above_the_first_whole_one_is_not_lost_in_silence(tmp_path):
    path = save(tmp_path, "2019-11-30,1\n" + table("", "{d},{p},{x}", METRIC))
    assert "line 1" in read_station(path, column="prcp=2", units="mm").origins[0].cautions[0]
