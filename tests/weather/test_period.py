from datetime import date

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from evoray.weather import DataError, Period, month_index


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("2015", date(2015, 1, 1), date(2015, 12, 31)),
        (" 2005 : 2014 ", date(2005, 1, 1), date(2014, 12, 31)),
        ("2016-02-29", date(2016, 2, 29), date(2016, 2, 29)),
        ("2016-03-01:2016-03-31", date(2016, 3, 1), date(2016, 3, 31)),
        ("2005-07-01:2014", date(2005, 7, 1), date(2014, 12, 31)),
    ],
)
def test_spellings(text, first, last):
    assert Period.parse(text) == Period(first, last)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("", "2016-03-01:2016-03-31"),
        ("2005-2014", "2005:2014"),
        ("2015-03", "2016-03-01:2016-03-31"),
        ("2005:", "2016-03-01:2016-03-31"),
        ("2015-02-29", "YYYY-MM-DD"),
        ("0000", "YYYY-MM-DD"),
        ("2014:2005", "2005:2014"),
    ],
)
def test_a_bad_spelling_names_the_option_and_a_good_spelling(text, advice):
    with pytest.raises(DataError, match=r"^--test ") as caught:
        Period.parse(text, "--test")
    assert repr(text) in str(caught.value) and advice in str(caught.value)


def test_cannot_end_before_it_starts():
    with pytest.raises(DataError, match=r"2015-01-02.*2015-01-01"):
        Period(date(2015, 1, 2), date(2015, 1, 1))


@given(st.dates(), st.dates())
@example(date(2015, 1, 1), date(2015, 1, 1))
@example(date(2015, 12, 31), date(2016, 1, 1))
@example(date(2015, 1, 1), date(2015, 12, 31))
def test_reads_back_what_it_prints(one, other):
    period = Period(*sorted([one, other]))
    assert Period.parse(str(period)) == period


@pytest.mark.parametrize("text", ["2015", "2005:2014", "2016-03-01", "2005-07-01:2014-12-31"])
def test_prints_the_shortest_spelling(text):
    assert str(Period.parse(text)) == text


def test_days_include_both_ends():
    days = Period.parse("2016-02-28:2016-03-01").days()
    assert days.astype(str).tolist() == ["2016-02-28", "2016-02-29", "2016-03-01"]


@pytest.mark.parametrize(
    ("period", "years", "expected"),
    [
        ("1950:2014", 20, "1995:2014"),
        ("2010:2014", 20, "2010:2014"),
        ("1950:2016-02-29", 1, "2015-03-01:2016-02-29"),
    ],
)
def test_last_years(period, years, expected):
    assert Period.parse(period).last_years(years) == Period.parse(expected)


def test_months_count_from_zero_on_both_sides_of_1970():
    days = np.array(["1950-01-31", "1969-12-31", "1970-01-01", "2016-02-29"], "datetime64[D]")
    assert month_index(days).tolist() == [0, 11, 0, 1]
