"""Errors against climate."""

import gzip

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from evoray.engine import InputError
from evoray.results.comparison.station_climate import rain_climate, read_climates
from evoray.studies import compare
from evoray.weather import Period, Station, write_station


def rainy(pattern, years="2001:2002"):
    days = Period.parse(years).days()
    return Station.from_columns("s", "s.csv", days, {"prcp_mm": np.resize(pattern, len(days))})


def test_properties_worked_by_hand():
    week = np.array([0, 0, 0, 2.0, 6.0])
    found = rain_climate(rainy(np.r_[np.resize(week, 365), np.resize(2 * week, 365)]))
    assert found == approx(
        {
            "dry_days_percent": 60,
            "mean_dry_spell_days": 3,
            "mean_wet_spell_days": 291 / 145,  # the last spell has not ended
            "annual_rain_mm": 876,
            "annual_rain_sd_mm": 584 / 2**0.5,
            "highest_day_mm": 12,
            "wet_day_iqr_mm": 7.5 - 3.5,
        }
    )


def test_a_missing_day_is_not_dry():
    found = rain_climate(rainy([0, 1.0, np.nan, np.nan, np.nan]))
    assert found["dry_days_percent"] == 50 and "annual_rain_mm" not in found


def test_correlations_and_regions(tmp_path):
    amounts, errors = np.arange(1.0, 8), np.array([2, 1, 4, 3, 7, 5, 6.5])
    for k, amount in enumerate(amounts):
        folder = tmp_path / ("north" if k < 4 else "south")
        folder.mkdir(exist_ok=True)
        write_station(rainy([0, amount]), folder / f"st-{k}.csv")
    names = [f"St {k}" for k in range(8)]
    table = {"city": names, "a": [*errors, 1], "climatology": [*amounts, 1]}
    found = compare(table, climate=[tmp_path / "north", tmp_path / "south"])
    effects = {(e.region, e.property): e for e in found.climate.correlations if e.model == "a"}
    whole, north = effects[None, "highest_day_mm"], effects["north", "highest_day_mm"]
    assert (whole.score.r, whole.score.p) == approx(tuple(stats.linregress(amounts, errors)[2:4]))
    assert whole.skill.r == approx(np.corrcoef(amounts, 1 - errors / amounts)[0, 1])
    assert (north.score.count, north.score.r) == (4, approx(0.6))
    assert effects[None, "dry_days_percent"].score is None
    [test] = [each for each in found.climate.region_tests if each.model == "a"]
    assert (test.u, test.p) == (0, approx(2 / 35))  # one order in C(7, 3), either way
    assert any("St 7" in note for note in found.notes)

    rows = [f"{n},{'north' if k < 4 else 'south'},{k + 1}" for k, n in enumerate(names[:7])]
    (tmp_path / "c.csv").write_text("\n".join(["city,continent,height", *rows]))
    listed = compare(table, climate=tmp_path / "c.csv").climate
    assert test in listed.region_tests
    assert whole.score in [each.score for each in listed.correlations]
    with pytest.raises(InputError, match="St 0"):
        compare(table, climate=tmp_path)


def test_a_table_of_climates_keeps_names_that_look_like_numbers(tmp_path):
    (tmp_path / "c.csv").write_text("Heights\nstation,height\n007,1\n7,2\n8,M\n")
    found = read_climates([tmp_path / "c.csv"], ["007", "7", "8"], missing="M")
    assert "c.csv" in found.notes[0] and "line 1" in found.notes[0]
    assert found.properties == {"007": {"height": 1}, "7": {"height": 2}}


def test_a_folder_gives_any_file_that_is_named_as_a_station(tmp_path):
    files = {"St": "st.txt", "St. Louis": "St.Louis.csv.gz", "007": "007"}
    for amount, name in enumerate(files.values(), 1):
        write_station(rainy([0.0, amount]), tmp_path / name)
    packed = tmp_path / files["St. Louis"]
    packed.write_bytes(gzip.compress(packed.read_bytes()))
    for stray in ("notes.txt", "._st.txt"):
        (tmp_path / stray).write_text("no data")
    (tmp_path / "st.old").mkdir()
    found = read_climates([tmp_path], list(files)).properties
    assert [found[station]["highest_day_mm"] for station in files] == [1, 2, 3]
    write_station(rainy([0, 9.0]), tmp_path / "007.csv")
    with pytest.raises(InputError, match=r"007 and 007\.csv"):
        read_climates([tmp_path], list(files))
