"""The forms that the reader takes, and what it says about the rest."""

import gzip

import numpy as np
import pytest

from evoray.weather import DataError, Period, read_station, synthetic_station, write_station

PLAIN = "date,prcp_mm,tmin_c\n2015-01-01,1.5,-2\n2015-01-02,,3.25\n2015-01-04,0,\n"
SAME_DATA = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-32": PLAIN.encode("utf-32"),
    "code page in another column": PLAIN.replace("\n", ",Zürich\n").encode("cp1252"),
    "CRLF": PLAIN.replace("\n", "\r\n").encode(),
    "CR": PLAIN.replace("\n", "\r").encode(),
    "semicolons": PLAIN.replace(",", ";").encode(),
    "tabs": PLAIN.replace(",", "\t").encode(),
    "spaces": PLAIN.replace(",", " , ").encode(),
    "blank rows": ("\n" + PLAIN.replace("\n", "\n,,\n\n")).encode(),
    "header case": PLAIN.replace("date,prcp_mm", "Date,PRCP mm").encode(),
    "quotes": PLAIN.replace("1.5", '"1.5"').encode(),
    "NA": PLAIN.replace(",,", ",NA,").encode(),
    "minus sign": PLAIN.replace(",-2", ",−2").encode(),
    "slashes": PLAIN.replace("2015-01-0", "2015/1/").encode(),
    "midnight": PLAIN.replace("-02,", "-02 00:00:00,").encode(),
    "repeated row": (PLAIN + "2015-01-02,,3.25\n").encode(),
    "other orders": b"tmin_c,date,prcp_mm\n,2015-01-04,0\n-2,2015-01-01,1.5\n3.25,2015-01-02,",
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "gauge.csv"


def refusal(path):
    with pytest.raises(DataError) as caught:
        read_station(path)
    assert str(caught.value).startswith(str(path))
    return str(caught.value)


@pytest.mark.parametrize("form", SAME_DATA)
def test_reads_the_same_values_with_absent_days_as_missing(path, form):
    path.write_bytes(SAME_DATA[form])
    station = read_station(path)
    assert (station.name, station.span) == ("gauge", Period.parse("2015-01-01:2015-01-04"))
    np.testing.assert_array_equal(station.values("prcp_mm"), [1.5, np.nan, np.nan, 0])
    np.testing.assert_array_equal(station.values("tmin_c"), [-2, 3.25, np.nan, np.nan])
    assert np.isnan(station.values("tmax_c")).all()


@pytest.mark.parametrize(
    ("row", "column", "fault", "fix"),
    [
        ("02/01/2015,1,9,0", "date", "'02/01/2015' is not a date with the year", "YYYY-MM-DD"),
        ("2015-01,1,9,0", "date", "'2015-01' is not a date", "YYYY-MM-DD"),
        ("2015-02-29,1,9,0", "date", "2015-02-29 does not exist", "YYYY-MM-DD"),
        ("0215-01-02,1,9,0", "date", "outside the years", "Correct it"),
        ("2915-01-02,1,9,0", "date", "outside the years", "Correct it"),
        ("2015-01-02 06:00,1,9,0", "date", "has a time of day", "one row a day"),
        (",mm,C,C", "date", "the date is empty", "delete the line"),
        ("2015-01-02,T,9,0", "prcp_mm", "'T' is not a number", "plain number"),
        ("2015-01-02,inf,9,0", "prcp_mm", "'inf' is not a number", "plain number"),
        ("2015-01-02,1_0,9,0", "prcp_mm", "'1_0' is not a number", "plain number"),
        ('2015-01-02,"1,5",9,0', "prcp_mm", "'1,5' has a comma", "decimal point"),
        ("2015-01-02,-1,9,0", "prcp_mm", "cannot be negative", "Leave the field empty"),
        ("2015-01-02,999.9,9,0", "prcp_mm", "mark for a missing value", "Leave the field empty"),
        ("2015-01-02,1e999,9,0", "prcp_mm", "more than any day's rain", "Check the unit"),
        ("2015-01-02,1,86,0", "tmax_c", "86 is not an air temperature", "Convert °F"),
        ("2015-01-01,2,9,0", "prcp_mm", "also on line 2", "one station a file"),
        ("2015-01-02,1,0,9", None, "tmin_c (9) is above tmax_c (0)", "Swap them"),
        ("2015-01-02,1,5,9,0", None, "this line has 5", "decimal points"),
        ("2015-01-02,1", None, "this line has 2", "empty where missing"),
        ('2015-01-02,"1,9,0', None, "not valid CSV", "quotation mark"),
    ],
)
def test_a_bad_row_is_named_with_its_line_and_the_fix(path, row, column, fault, fix):
    path.write_text(f"date,prcp_mm,tmax_c,tmin_c\n2015-01-01,1,9,0\n\n{row}\n2015-01-03,1,9,0\n")
    message = refusal(path)
    assert (f", line 4, column {column}: " if column else ", line 4: ") in message
    assert fault in message
    assert fix in message


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (b"", "is empty"),
        (b"date,prcp_mm\n", "a header and no data"),
        (b"date,prcp_mm\n2015-01-01,\n", "dates and no values"),
        (b"2015-01-01,1.5\n", "line 1: the header must name date"),
        (b"Our gauge\n" + PLAIN.encode(), "line 1: the header must name date"),
        (b"DATE,PRCP\n2015-01-01,0.25\n", "but is 'DATE,PRCP'"),
        (b"date,prcp_mm,prcp_mm\n2015-01-01,1,2\n", "prcp_mm appears twice"),
        (b"date,prcp_mm\n2015-01-01,80\n2015-02-01,70\n2015-03-01,60\n", "Give daily data"),
        (gzip.compress(PLAIN.encode(), mtime=0), "is a gzip file"),
        (b"PK\x03\x04", "zip or Excel"),
        (PLAIN.encode("utf-16-le"), "Save it as CSV in UTF-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_form_is_refused(path, content, fault):
    path.write_bytes(content)
    assert fault in refusal(path)


def test_lines_are_counted_through_a_cell_of_several_lines(path):
    path.write_text('date,note,prcp_mm\n2015-01-01,"two\nlines",1\n2015-01-02,,x\n')
    assert "line 4, column prcp_mm" in refusal(path)


def test_a_path_that_is_no_file(path):
    assert "does not exist" in refusal(path)
    assert "is a folder" in refusal(path.parent)


def test_a_written_station_reads_back_exactly(path):
    path.write_text(PLAIN)
    for station in (read_station(path), synthetic_station(1, 2000, 2001)):
        write_station(station, path)
        assert read_station(path).sha256 == station.sha256
    assert list(path.parent.iterdir()) == [path]
