"""The test years that a record is said to support, against real runs."""

import numpy as np
import pytest

from evoray.problems.temperature.seasonal.problem import GPARMASettings
from evoray.studies import run
from evoray.studies.stations.testable_years import (
    MONTHS_READ,
    VALIDATION_YEARS,
    find_testable_years,
)
from evoray.weather import DataError, Period, Station, synthetic_station

MODELS = {"rainfall": "rain-gp", "monthly_temperature": "gp-arma", "daily_temperature": "daily-gp"}
TINY = {"population": 8, "generations": 1, "members": 2, "max_depth": 6}
WHOLE = synthetic_station(1, 1980, 2012)


def spoilt(*gaps, span="1980:2012", missing=None):
    days = WHOLE.span.days()
    missing = np.zeros(len(days), bool) if missing is None else missing
    for gap in gaps:
        missing |= np.isin(days, Period.parse(gap).days())
    kept = np.isin(days, Period.parse(span).days())
    names = "prcp_mm", "tmax_c", "tmin_c"
    columns = {name: np.where(missing, np.nan, WHOLE.values(name))[kept] for name in names}
    return Station.from_columns("a", "a.csv", days[kept], columns)


def runs(model, station, year, preset):
    try:
        run(model, station, test=year, preset=preset, settings=TINY)
    except DataError:
        return False
    return True


def require_agreement(station):
    """Real runs on both sides of each boundary, and at the record's ends."""
    for kind in MODELS:
        periods = list(map(Period.parse, find_testable_years(station)[kind]))
        said = {year for p in periods for year in range(p.first.year, p.last.year + 1)}
        edges = {year + step for year in said for step in (-1, 1)} - said
        edges |= {year for year in said if not {year - 1, year + 1} <= said}
        tried = edges or {2001, 2006, 2011}
        ran = {year for year in tried if runs(MODELS[kind], station, year, "paper")}
        assert ran == said & tried, kind
        # It holds no last years back, so it may also run in a year that is not named.
        assert not ran or runs(MODELS[kind], station, min(ran), "guarded"), kind


def test_the_monthly_rule_has_the_models_defaults():
    settings = GPARMASettings()
    assert (settings.order, settings.validation_years) == (MONTHS_READ, VALIDATION_YEARS)


def test_a_whole_record():
    assert find_testable_years(WHOLE) == {
        "rainfall": ["2000:2012"],
        "monthly_temperature": ["1990:2012"],
        "daily_temperature": ["1990:2012"],
    }


@pytest.mark.full
@pytest.mark.parametrize(
    "station",
    [
        spoilt(span="1980-01-02:2012-12-30"),
        spoilt("1980:1984-01-01", "2012"),
        spoilt("1995:1997", "2012-01-02:2012"),
        spoilt("2001-06-01:2001-06-20"),
        spoilt(*(f"{year}-04-01:{year}-04-30" for year in range(1990, 2003))),
    ],
    ids=["ragged ends", "late start", "three years", "three weeks", "no April"],
)
def test_runs_work_in_just_the_years_that_are_named(station):
    require_agreement(station)


@pytest.mark.full
@pytest.mark.parametrize("seed", range(2))
def test_so_they_do_with_gaps_at_random(seed):
    random = np.random.default_rng(seed)
    missing = random.random(WHOLE.table.num_rows) < 0.005
    for start in random.integers(len(missing), size=3):
        missing[start : start + random.choice([6, 40, 700])] = True
    require_agreement(spoilt(missing=missing))


def test_a_short_record_or_an_absent_variable_supports_nothing():
    assert not any(find_testable_years(spoilt(span="2005:2012")).values())
    rain = Station.from_columns("a", "a", WHOLE.span.days(), {"prcp_mm": WHOLE.values("prcp_mm")})
    assert [kind for kind, years in find_testable_years(rain).items() if years] == ["rainfall"]
    assert not any(runs(model, rain, 2006, "paper") for model in ("gp-arma", "daily-gp"))
