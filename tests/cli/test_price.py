"""`evoray price`, for one contract and for a book."""

import json
import os
import re
import subprocess

import pytest

from evoray.pricing import Contract
from evoray.studies import price
from evoray.weather import synthetic_station, write_station
from tests.cli.commands import EVORAY, invoke

MARCH = ["--index", "rain", "--period", "2016-03-01:2016-03-31"]
BOOK = """\
data = "a.csv"

[[contract]]
name = "[bold]March[/bold]"
preset = "cme-rain"
period = "2016-03"
payoff = "call"
strike = 3
quantity = -10

[[contract]]
preset = "cme-us-hdd"
period = "2016-01"
"""


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    path = tmp_path_factory.mktemp("price") / "a.csv"
    write_station(synthetic_station(1, 2000, 2016), path)
    return path


def test_the_answer_shows_each_part_beside_burn_analysis(data):
    terms = ["--payoff=put", "--strike=70", "--tick=10", "--currency=EUR", "--rate=0.04"]
    arguments = ["price", "--data", data, *MARCH, *terms, "--method=index", "--theta=-0.004"]
    answer, text = json.loads(invoke(*arguments, "--json").stdout), invoke(*arguments).stdout
    put = Contract(**answer["contract"])
    assert answer == price(data, put, "index", rate=0.04, theta=-0.004).as_json()
    assert (answer["unit"], answer["format_version"]) == ("mm", 1)
    assert answer["risk_loading"] > 0 > answer["discounting"]
    for label, key in [
        (r"expected index \(mm\)", "expected_index"),
        (r"expected payoff \(EUR\)", "expected_payoff"),
        ("= price", "price"),
        ("  standard error", "standard_error"),
    ]:
        assert re.search(rf"^{label} +{answer[key]:.2f} +{answer['burn'][key]:.2f}$", text, re.M)


def test_after_the_period_the_answer_is_the_settlement(data):
    result = invoke("price", "--data", data, *MARCH, "--as-of=2016-12-31", "--method=dgp")
    assert re.search(r"([\d.]+) mm\b.* \1\b", result.stdout)


def test_a_book_is_the_sum_of_its_positions(data):
    (book := data.with_name("book.toml")).write_text(BOOK)
    call, future = json.loads(invoke("price", "--book", book, "--json").stdout)["contracts"]
    assert future["price"] == price(data, Contract(preset="cme-us-hdd", period="2016-01")).price
    text = invoke("price", "--book", book).stdout
    assert f" {future['price'] - 10 * call['price']:,.2f} USD" in text
    assert "[bold]March[/bold]" in text and "--as-of" in text
    refused = invoke("price", "--book", book, "--theta=0.1")
    assert refused.exit_code == 2 and re.search("--theta.*book.toml.*°F-days", refused.stderr)


def test_a_book_names_the_model_and_its_preset(data):
    (book := data.with_name("one.toml")).write_text(BOOK[: BOOK.rindex("[[contract]]")])
    options = ["--method=mcrp", "--set=max_harmonics=0", "--paths=100"]
    assert "mcrp (mean)" in invoke("price", "--book", book, *options).stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("strike =", "strik =", r"contract 1 .*'strik'.*'strike'"),
        ("= -10", '= "ten"', r'contract 1 .*quantity = "ten"'),
        ("strike = 3", "", r"contract 1 .*`strike`"),
        ('"2016-01"', "2016 01", "line 13"),
        ("[[contract]]", "[[contracts]]", r"\[\[contract\]\]"),
        ('data = "a.csv"', "", 'data = "FILE".*--data'),
        ('"a.csv"', '"a.csv"\nunits = "furlongs"', 'furlongs.* units = "'),
        ("a.csv", "b.csv", r"b\.csv"),
    ],
)
def test_a_bad_book_is_explained(data, old, new, message):
    (book := data.with_name("bad.toml")).write_text(BOOK.replace(old, new))
    result = invoke("price", "--book", book)
    assert (result.exit_code, result.stdout) == (2, "")
    assert re.search(rf"bad\.toml.*{message}", " ".join(result.stderr.split()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--index=rain"], "--period"),
        (["--contract=cme-rain", "--book=book.toml"], "--contract "),
        ([*MARCH, "--method=index", "--theta=5"], "--theta 5"),
        ([*MARCH, "--method=index", "--years=3"], "--years 5"),
        ([*MARCH, "--set=population=9"], "--set "),
        ([*MARCH, "--method="], "--method "),
        ([*MARCH, "--payoff=collar", "--strike=1"], "--upper-strike"),
    ],
)
def test_bad_options_end_with_status_2(data, arguments, message):
    result = invoke("price", "--data", data, *arguments)
    assert result.exit_code == 2 and message in " ".join(result.stderr.split())


@pytest.mark.full
def test_a_name_that_the_terminal_cannot_show_is_escaped(data):
    book = data.with_name("accents.toml")
    book.write_text(BOOK.replace("[bold]March[/bold]", "März"), "utf-8")
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*EVORAY, "price", "--book", book], env=narrow, capture_output=True)
    assert done.returncode == 0 and b"M\\xe4rz" in done.stdout
