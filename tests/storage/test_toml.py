"""TOML files as people type and save them."""

import json
import tomllib

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from evoray.engine import InputError
from evoray.storage.toml.reader import read_toml

CLEAN = '# Köln\ndata = ["köln.csv"]\n\n[settings.rain-gp]\nC = 0.5\n'


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("toml") / "a.toml"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_toml(path, "study")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_unicode_form_and_line_end(read, encoding, mark, end):
    assert read((mark + CLEAN.replace("\n", end)).encode(encoding)) == tomllib.loads(CLEAN)


@pytest.mark.parametrize(
    ("word", "encoding"), [("Köln", "cp1252"), ("Пермь", "cp1251"), ("東京の表", "cp932")]
)
def test_a_code_page_is_read_unless_its_letters_matter(read, word, encoding):
    assert read(f'# {word}\ntest = "2015" # {word}'.encode(encoding)) == {"test": "2015"}
    with pytest.raises(InputError, match=r"a\.toml, line 2: `data = .*UTF-8"):
        read(f'# {word}\ndata = "{word}.csv"'.encode(encoding))


def test_a_word_processors_marks_are_read_in_its_code_page(read):
    assert read("test\xa0= “2015”".encode("cp1252")) == {"test": "2015"}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ('a = [“x”, ‘y’, „z“, « w », “v"]', 'a = ["x", "y", "z", "w", "v"]'),
        ('a = "Bob’s “floor”" # “so”', "a = 'Bob’s “floor”'"),
        ("\u200ba\xa0=\u202f1\u3000", "a = 1"),
        ("\n```toml\na = 1\n```\n", "a = 1"),
        (r'data = "data\new.csv"', 'data = "data/new.csv"'),
        (r'a = ["data\\b.dly", "st\*.csv", "x\*"]', 'a = ["data/b.dly", "st/*.csv", "x/*"]'),
        (r"a = ['..\b.csv', in\rain.txt]", 'a = ["../b.csv", "in/rain.txt"]'),
        (r'a = "C:\Users\me\k\u00f6ln"', 'a = "C:/Users/me/köln"'),
        ('[grid."my\\new.py:Mine"]', '[grid."my/new.py:Mine"]'),
        (r'a = "two\nlines"', "a = '''two\nlines'''"),
        (r"[[Contract]]" "\n" r"Data = 'in\a.csv'", 'contract = [{data = "in/a.csv"}]'),
        ("a = [1,2, 3]\nb = True", "a = [1, 2, 3]\nb = true"),
        ("a = True\nb = { c = [FALSE] }", "a = true\nb.c = [false]"),
        ("a = [.5, −10, -.5, 2.]", "a = [0.5, -10, -0.5, 2.0]"),
        ("a = 2005:2014\nb = 2016-03 # March", 'a = "2005:2014"\nb = "2016-03"'),
        ("a = [dgp,\n  rain-gp]\nb = st/*.csv", 'a = ["dgp", "rain-gp"]\nb = "st/*.csv"'),
        ("Test-Years = 1\nTRAIN YEARS = 2", "test_years = 1\ntrain_years = 2"),
        ("[[Contract]]\nUpper-Strike = 1\n[[contract]]", "contract = [{upper_strike = 1}, {}]"),
        ("[Settings.rain-gp]\nC = 1", "settings.rain-gp.C = 1"),
        ("Grid.rain-gp = { C = [1,2,3] }", "grid.rain-gp.C = [1, 2, 3]"),
        (
            'a = 2015-10-31 12:00:00\nb = """\nC = True"""',
            'a = 2015-10-31T12:00:00\nb = "C = True"',
        ),
    ],
)
def test_a_mistake_with_one_meaning_is_read(read, typed, meant):
    assert repr(read(typed)) == repr(tomllib.loads(meant))


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("rate = 0,03", "0.25"),
        ("strike = 3,000", "3000"),
        ("strike = 1.000,5", "3000"),
        ("seeds = 1,7", "seeds = [1,7]"),
        ("x = [1,000]", "thousands"),
        ("x = { low = 0,4, high = 1 }", "0.25"),
        ("strike = 3 000", "3000"),
        ("strike = 3'000", "3000"),
        ("station = 00433", '"00433"'),
        ("first = 2", "Keep one"),
        ("First = 2", "Keep one"),
        ("x = { a = 1, a = 2 }", "Keep one"),
        ("name = Winter floor", 'name = "Winter floor"'),
        ("name = Floor#2", "quotes"),
        ('models = "dgp", "smgp"', 'models = ["dgp", "smgp"]'),
        ('models = ["dgp" "smgp"]', "comma"),
        ('models = ["dgp", "smgp"', "]"),
        ('models = ["dgp", "smgp]', "quote"),
        ('preset = "paper', "quote"),
        ('preset = "paper",', 'preset = "paper"'),
        ("seeds = 5;", "seeds = 5"),
        ("seeds: 5", "seeds = 5"),
        ("seeds =", "seeds"),
        ("a = 1 b = 2", "line of its own"),
        ("column = prcp=Rain", 'column = "prcp=Rain"'),
        ("// why", "#"),
        ("My study", "key = value"),
        ("[settings", "[settings]"),
        ('data = "stations\\"', "forward slashes"),
        (r'name = "a\q"', "backslash twice"),
    ],
)
def test_another_is_quoted_with_its_line_and_fix(read, line, fix):
    with pytest.raises(InputError) as error:
        read(f"first = 1\n{line}\nlast = 1\n")
    _, quoted, told = str(error.value).partition(f"a.toml, line 2: `{line}`. ")
    assert quoted and fix in told


def test_no_list_is_offered_that_would_not_parse(read):
    with pytest.raises(InputError, match=r"as in 3000\.$"):
        read("quantity = 1,000\n")


def test_a_table_that_repeats_is_named(read):
    with pytest.raises(InputError, match=r"line 4: .*\[\[contract"):
        read("```\n[contract]\na = 1\n[contract]\n```")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"{\\rtf1 a = 1}", "not plain text"),
        ("a = 1".encode("utf-16")[:-1], "not plain text"),
        (b"#" * 10_000_001, "more than 10 MB"),
        (b"a = " + b"[" * 5000 + b"]" * 5000, "not valid TOML"),
    ],
    ids=["rtf", "torn", "large", "deep"],
)
def test_what_is_no_study_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


AWKWARD = "ab1 ,.=#[]{}\"'“”‘’«»\\\n\xa0-:`"
TEXTS = st.text(AWKWARD) | st.sampled_from(["a\\b.csv", "a\new.txt", "C:\\x", "True"])
SCALARS = st.one_of(
    (st.booleans() | st.integers(0, 1200) | st.floats(-1e9, 1e9) | TEXTS).map(
        lambda value: json.dumps(value, ensure_ascii=False)
    ),
    TEXTS.filter(lambda text: "'" not in text).map("'''{}'''".format),
    st.sampled_from(["'a\\b.csv'", "0x1F", "1_000", "+inf", "2015-10-31 12:00:00", "07:30:00"]),
)


def array(items, commas):
    return "[" + "".join(item + commas[k % len(commas)] for k, item in enumerate(items)) + "]"


COMMAS = st.lists(st.sampled_from([",", ", ", " ,", ",\n", ", # “a, b\n"]), min_size=1, max_size=3)
VALUES = st.recursive(
    SCALARS,
    lambda values: (
        st.builds(array, st.lists(values, max_size=4), COMMAS)
        | values.map("{{ Key-1 = {} }}".format)
    ),
    max_leaves=6,
)


@settings(max_examples=100)
@given(VALUES, VALUES, st.sampled_from(["[settings]", "[grid.rain-gp]", '[a_b."C d"]']))
@example("[1,2, 3]", "[0,5, 500, 1,500]", "[grid]")
def test_valid_toml_is_read_as_tomllib_reads_it(read, first, second, table):
    text = f"top = {first}\n{table} # it's\nOwn-Key = {second}\n"
    assert read(text) == tomllib.loads(text)
    assert read(text.replace("top", "Top", 1)) == tomllib.loads(text)


@pytest.mark.parametrize("table", ["[settings]", "[search]", "[[settings.layers]]"])
def test_a_plug_ins_keys_and_values_are_never_changed(read, table):
    text = f"seeds = 1\n{table}\nOwn-Key = 1\nmodel = ['a\\b']\n'c\\d' = 2"
    assert read(text) == read(text.replace("seeds", "Seeds")) == tomllib.loads(text)


@settings(max_examples=100)
@given(st.text(AWKWARD))
def test_any_typing_is_read_or_has_its_line_named(read, typed):
    try:
        assert "a" in read(f"a = {typed}")
    except InputError as error:
        assert "a.toml, line " in str(error)
