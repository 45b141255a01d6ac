"""Reading a study file, as people type and save it."""

import pytest

from evoray.engine import InputError
from evoray.studies.sweeps.study import read_study

BASE = 'data = ["*.csv"]\nmodels = ["dgp", "climatology"]\ntest = "2015"\n'


@pytest.fixture
def read(tmp_path):
    for name in ("köln", "oslo"):
        (tmp_path / f"{name}.csv").touch()

    def read(text, encoding="utf-8", newline="\n"):
        (tmp_path / "study.toml").write_text(text, encoding=encoding, newline=newline)
        return read_study(tmp_path / "study.toml")

    return read


def periods(study):
    return [(str(s.train), str(s.test)) for s in study.specs if s.model.name == "dgp"]


def test_the_size_is_the_product_of_stations_variants_years_and_seeds(read):
    years = BASE.replace('test = "2015"', 'test_years = "2013:2015"')
    study = read(years + "seeds = 5\n[grid]\npopulation = [10, 20, 10]\nwindow = [14, 31]")
    assert list(study.stations) == ["köln", "oslo"]
    assert list(study.seeds) == [1, 2, 3, 4, 5]
    assert study.size == 2 * (4 + 2) * 3 * 5


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("test = 2015", [("2005:2014", "2015")]),
        ('test = "2014:2015"\ntrain_years = 2', [("2012:2013", "2014:2015")]),
        ('test_years = "2014:2015"', [("2004:2013", "2014"), ("2005:2014", "2015")]),
        ('test = [2015, 2014]\ntrain = "2001"', [("2001", "2014"), ("2001", "2015")]),
        ("train = 2001", [("2001", "None")]),
    ],
)
def test_training_years_roll_unless_they_are_fixed(read, keys, expected):
    assert periods(read(BASE.replace('test = "2015"', keys))) == expected


def test_a_models_own_table_overrides_the_shared_ones(read):
    tables = "[settings]\nmax_missing = 0.2\n[grid]\nwindow = [7, 14]\n[settings.dgp]\nwindow = 20"
    study = read(BASE + tables)
    chosen = [(s.model.name, s.values["window"], s.values["max_missing"]) for s in study.specs]
    assert chosen == [("dgp", 20, 0.2), ("climatology", 7, 0.2), ("climatology", 14, 0.2)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_that_a_file_declares_are_read(read, encoding, newline):
    assert list(read(BASE.replace("*", "köln"), encoding, newline).stations) == ["köln"]


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match="UTF-8"):
        read(BASE.replace("*", "köln"), "cp1252")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "models ="),
        (BASE.replace("models", "model"), "'models'"),
        (BASE.replace('"dgp"', '"DGP"'), "'dgp'"),
        (BASE + 'train = "2005-2014"', "'2005-2014'"),
        (BASE + 'train = "2005:2015"', "2005:2015"),
        (BASE + "test_years = 2015", "test_years"),
        (BASE.replace('test = "2015"', ""), "test"),
        (BASE.replace("*.csv", "stations/*.csv"), "'stations/*.csv'"),
        (BASE + 'units = "feet"', 'units = "in,F"'),
        (BASE + 'date_fromat = "dmy"', "'date_format'"),
        (BASE + 'date_format = "dm"', 'date_format = "dm"'),
        (BASE + "column = 3", "column = 3"),
        (BASE + "[settings]\nunits = 'in'", "first [table]"),
        (BASE.replace('"*.csv"', '{ file = "*.csv" }'), "entry 1"),
        (BASE.replace('"*.csv"', '"a", { name = "a" }'), "entry 2"),
        (BASE.replace('"*.csv"', '{ name = "a", files = "*", station = [1, 2] }'), "data 'a'"),
        ('data = "*.csv"\nmodels = "regression"\nunits = "in"', "units"),
        (BASE + "seeds = 0", "seeds = 0"),
        (BASE + "seeds = true", "seeds = True"),
        (BASE + "seeds = 100_000_000", "200,000,000"),
        (BASE + 'preset = "papr"', "'paper'"),
        (BASE + "[setting.dgp]\npopulation = 9", "'settings'"),
        (BASE + "[settings.dpg]\npopulation = 9", "[settings.dpg]"),
        (BASE + "[settings.dgp]\npopulaton = 9", "'population'"),
        (BASE + "[settings]\npopulaton = 9", "'population'"),
        (BASE + "[settings.dgp]\nseeds = 9", "first [table]"),
        (BASE + "[settings]\npopulation = [9, 10]", "[grid]"),
        (BASE + "[grid]\npopulation = 9", "[grid], population"),
        (BASE + "[grid]\npopulation = [9, 1]", "population = 1"),
        (BASE + "[settings]\nwindow = 9\n[grid]\nwindow = [9]", "window"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_fix(read, text, message):
    with pytest.raises(InputError, match=r"study\.toml") as error:
        read(text)
    assert message in str(error.value)


def test_two_stations_cannot_share_a_name(read, tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "oslo.csv").touch()
    with pytest.raises(InputError, match="'oslo'"):
        list(read(BASE.replace("*.csv", "**/*.csv")).stations)
