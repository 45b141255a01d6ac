"""TOML files as people type and save them."""

import json
import tomllib

import pytest
from hypothesis import given, settings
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
    with pytest.raises(InputError, match=r"a\.toml, line 2: `data = .*Save it as UTF-8"):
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
        (r'a = "data\new.csv"', 'a = "data/new.csv"'),
        (r'a = ["data\\b.dly", "st\*.csv", "x\*"]', 'a = ["data/b.dly", "st/*.csv", "x/*"]'),
        (r"a = ['..\b.csv', in\rain.txt]", 'a = ["../b.csv", "in/rain.txt"]'),
        (r'a = "C:\Users\me\k\u00f6ln"', 'a = "C:/Users/me/köln"'),
        ('[s."my\\new.py:Mine"]', '[s."my/new.py:Mine"]'),
        (r'a = "two\nlines"', "a = '''two\nlines'''"),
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
def test_a_slip_with_one_meaning_is_read(read, typed, meant):
    assert repr(read(typed)) == repr(tomllib.loads(meant))


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("rate = 0,03", "a point for decimals"),
        ("strike = 3,000", "no mark for thousands"),
        ("strike = 1.000,5", "no mark for thousands"),
        ("seeds = 1,7", "seeds = [1,7]"),
        ("x = [0,5, 0,9]", "0,5 may be one number or two"),
        ("x = [500, 1,500]", "1,500 may be one number or two"),
        ("x = [1,000]", "thousands with no mark"),
        ("x = { low = 0,4, high = 1 }", "decimals with a point"),
        ("strike = 3 000", "no spaces"),
        ("strike = 3'000", "no spaces or marks"),
        ("station = 00433", '433 for a number, or "00433" for text'),
        ("first = 2", "already has a value"),
        ("First = 2", "already has a value"),
        ("x = { a = 1, a = 2 }", "stands twice"),
        ("name = Winter floor", 'name = "Winter floor"'),
        ("name = Floor#2", "Text takes quotes"),
        ('models = "dgp", "smgp"', 'models = ["dgp", "smgp"]'),
        ('models = ["dgp" "smgp"]', "Put a comma"),
        ('models = ["dgp", "smgp"', "Close the [ with ]"),
        ('models = ["dgp", "smgp]', "Close the text"),
        ('preset = "paper', "Close the text"),
        ('preset = "paper",', 'Drop the last mark: preset = "paper"'),
        ("seeds = 5;", "Drop the last mark: seeds = 5"),
        ("seeds: 5", "seeds = 5"),
        ("seeds =", "Give seeds a value"),
        ("a = 1 b = 2", "line of its own"),
        ("column = prcp=Rain", 'column = "prcp=Rain"'),
        ("// why", "Start a comment with #"),
        ("My study", "key = value"),
        ("[settings", "table's name"),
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
    with pytest.raises(InputError, match=r"line 4: .*double brackets"):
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
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats(-1e9, 1e9) | st.text(AWKWARD.replace("\\", "")),
    lambda values: st.lists(values, max_size=3),
    max_leaves=8,
)


@settings(max_examples=200)
@given(st.dictionaries(st.text("abc_", min_size=1), VALUES, max_size=3))
def test_valid_toml_keeps_its_meaning(read, keys):
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
    assert read("\n".join(lines)) == keys


@settings(max_examples=300)
@given(st.text(AWKWARD))
def test_any_typing_is_read_or_has_its_line_named(read, typed):
    try:
        assert "a" in read(f"a = {typed}")
    except InputError as error:
        assert "a.toml, line " in str(error)
