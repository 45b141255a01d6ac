"""Names and ids of stations."""

import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evoray.engine import InputError
from evoray.studies.fetching.cities import CITIES, WITHOUT_ENTRY, find_city


@pytest.mark.parametrize(
    ("typed", "station_id"),
    [
        ("St. Louis", "USW00013994"),
        ("NEW_YORK", "USW00014732"),
        ("Washington, D.C.", "USW00013743"),
        (" usw00023188 ", "USW00023188"),
        ("GHCND:US1ILCK0145", "US1ILCK0145"),
        ("GM000003319.dly", "GM000003319"),
    ],
)
def test_a_name_or_an_id_is_found_as_people_write_it(typed, station_id):
    assert find_city(typed).station_id == station_id


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("atalanta", "'atlanta'"),
        ("Minneapolys", "'minneapolis'"),  # as long as an id
        ("Görlitz", "gorlitz"),
        ("USW0001387", "USW00013874"),
        ("", "evoray fetch --list"),
    ],
)
def test_an_unknown_name_gets_advice(typed, message):
    with pytest.raises(InputError, match=re.escape(message)):
        find_city(typed)


def test_each_city_has_a_station_of_its_own():
    assert len({find_city(city.station_id).station_id for city in CITIES}) == len(CITIES)
    assert not {city.name for city in CITIES} & set(WITHOUT_ENTRY)


@given(st.text("US1w0./\\%?-", min_size=9, max_size=13))
def test_an_id_never_leaves_its_folder(typed):
    try:
        assert re.fullmatch(r"[\w-]{11}", find_city(typed).name)
    except InputError as error:
        assert repr(typed) in str(error)


def test_every_city_of_the_papers_is_accounted_for(shared_data):
    tables = [pd.read_csv(path) for path in (shared_data / "published").glob("*.csv")]
    for name in pd.concat(tables).city.dropna().unique():
        try:
            assert find_city(name).name[:2] == name[:2].lower()
        except InputError as error:
            assert str(error).split()[0] in WITHOUT_ENTRY
