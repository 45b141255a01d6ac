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


def test_a_models_own_table_beats_the_shared_ones(read):
    tables = "[settings]\nmax_missing = 0.2\n[grid]\nwindow = [7, 14]\n[settings.dgp]\nwindow = 20"
    study = read(BASE + tables)
    chosen = [(s.model.name, s.values["window"], s.values["max_missing"]) for s in study.specs]
    assert chosen == [("dgp", 20, 0.2), ("climatology", 7, 0.2), ("climatology", 14, 0.2)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings_that_a_file_declares_are_read(read, encoding, newline):
    assert list(read(BASE.replace("*", "köln"), encoding, newline).stations) == ["köln"]


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read(BASE.replace("*", "köln"), "cp1252")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "models is missing"),
        (BASE.replace("models", "model"), "unknown key 'model'. Did you mean 'models'?"),
        (BASE.replace('"dgp"', '"DGP"'), "Unknown model 'DGP'. Did you mean 'dgp'?"),
        (BASE + 'train = "2005-2014"', "train '2005-2014' is not a period"),
        (BASE + 'train = "2005:2015"', "test 2015 must start after train 2005:2015 ends"),
        (BASE + "test_years = 2015", "not both"),
        (BASE.replace('test = "2015"', ""), "Name the years"),
        (BASE.replace("*.csv", "stations/*.csv"), "matches no file"),
        (BASE + 'units = "feet"', ": units 'feet' is no unit"),
        (BASE + 'date_fromat = "dmy"', "Did you mean 'date_format'?"),
        (BASE + 'date_format = "dm"', ": date_format 'dm' gives no order"),
        (BASE + "column = 3", "column = 3 is not valid"),
        (BASE + "[settings]\nunits = 'in'", "Move it above the first [table]"),
        (BASE.replace('"*.csv"', '{ file = "*.csv" }'), "entry 1 of data, unknown key 'file'"),
        (BASE.replace('"*.csv"', '"a", { name = "a" }'), "entry 2 of data, files is missing"),
        (BASE.replace('"*.csv"', '{ name = "a", files = "*", station = [1, 2] }'), "lists several"),
        ('data = "*.csv"\nmodels = "regression"\nunits = "in"', "units is for stations' files"),
        (BASE + "seeds = 0", "seeds = 0 is not valid"),
        (BASE + "seeds = true", "seeds = True is not valid"),
        (BASE + "seeds = 100_000_000", "Keep a sweep to"),
        (BASE + 'preset = "papr"', "Did you mean 'paper'?"),
        (BASE + "[setting.dgp]\npopulation = 9", "Did you mean 'settings'?"),
        (BASE + "[settings.dpg]\npopulation = 9", "[settings.dpg] names none of the models"),
        (BASE + "[settings.dgp]\npopulaton = 9", "Did you mean 'population'?"),
        (BASE + "[settings]\npopulaton = 9", "Did you mean 'population'?"),
        (BASE + "[settings.dgp]\nseeds = 9", "Move it above the first [table]"),
        (BASE + "[settings]\npopulation = [9, 10]", "put them under [grid]"),
        (BASE + "[grid]\npopulation = 9", "must be a list"),
        (BASE + "[grid]\npopulation = [9, 1]", "for dgp: Setting population = 1 is not valid"),
        (BASE + "[settings]\nwindow = 9\n[grid]\nwindow = [9]", "under both"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_fix(read, text, message):
    with pytest.raises(InputError, match=r"study\.toml") as error:
        read(text)
    assert message in str(error.value)


def test_two_stations_cannot_share_a_name(read, tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "oslo.csv").touch()
    with pytest.raises(InputError, match="two stations named 'oslo'"):
        list(read(BASE.replace("*.csv", "**/*.csv")).stations)
