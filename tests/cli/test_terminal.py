"""Text tables, in which users' names stay text."""

from evoray.cli.output.terminal import aligned


def test_names_that_look_like_numbers_stay_as_they_are():
    rows = [["007", "1e3"], ["1.50", "True"], ["", "nan "]]
    assert aligned(rows) == ["007    1e3", "1.50  True", "      nan"]


def test_control_characters_are_escaped_before_columns_are_measured():
    rows = [["a\nb", "1"], ["\x1b[31m", "2"], ["\x01", "3"], ["\u202e", "4"]]
    assert aligned(rows) == ["a\\nb      1", "\\x1b[31m  2", "\\x01      3", "\\u202e    4"]


def test_each_column_can_have_its_own_side():
    rows = [["a", "1", "x"], ["bbb", "222", "yyy"]]
    assert aligned(rows, [True, False, True]) == ["a      1  x", "bbb  222  yyy"]
    assert aligned(rows, 2) == ["a    1      x", "bbb  222  yyy"]
