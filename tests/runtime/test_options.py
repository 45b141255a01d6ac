"""Options are spelled as their caller gives them, and the pieces of messages read well."""

import ast
import shlex
import tomllib

import pytest

from evoray.runtime.options import arguments_of, command_line, file_keys, option, setting
from evoray.runtime.wording import counted, printable, quoted, some_of


@pytest.mark.parametrize("value", ["in,F", "prcp=Gauge 2", 'it\'s "x"', "köln\\a", 7, 0.5])
def test_each_spelling_parses_back_to_the_value(value):
    name, _, literal = option("date_format", value).partition("=")
    assert (name, ast.literal_eval(literal)) == ("date_format", value)
    with command_line():
        assert shlex.split(option("date_format", value)) == ["--date-format", str(value)]
        assert shlex.split(setting("inputs", value)) == ["--set", f"inputs={value}"]
        with file_keys(["date_format"]):
            assert tomllib.loads(option("date_format", value)) == {"date_format": value}


def test_a_switch_takes_no_value_on_the_command_line():
    assert option("fresh", True) == "fresh=True"
    with command_line():
        assert option("fresh", True) == option("fresh") == "--fresh"


def test_a_file_changes_only_its_own_keys_and_only_inside_the_block():
    with command_line():
        with pytest.raises(KeyError), file_keys(["units", "settings"]):
            assert (option("units"), option("out")) == ("`units`", "--out")
            assert setting("window", 7).startswith("window = 7")
            raise KeyError
        assert option("units") == "--units"
    assert setting("window", 7) == 'settings={"window": 7}'


def test_only_python_is_sent_to_another_function():
    with arguments_of("read_station", ["units"]):
        assert option("units", "in") == 'read_station(..., units="in")'
        assert option("test", "2015") == 'test="2015"'
        with command_line():
            assert option("units", "in") == "--units in"
        with file_keys(["units"]):
            assert option("units", "in") == 'units = "in"'


def test_pieces_of_messages():
    assert [counted(number, "day") for number in (0, 1, 1200)] == ["0 days", "1 day", "1,200 days"]
    assert (some_of([1, 2], 2), some_of([1, 2, 3], 2)) == ("1, 2", "1, 2 and 1 more")
    assert quoted("\x1b" + "x" * 99).isprintable() and len(quoted("x" * 99)) < 70
    assert printable("a\x1b[2J\nb\n") == "a [2J b"
