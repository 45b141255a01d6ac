import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from evoray.pricing import Contract
from evoray.studies import price, price_book
from tests.cli.commands import invoke
from tests.results.report.pages import V1, Read, copied, numbers

CALL = (f"--data={V1 / 'synthetic.csv'}", "--index=rain", "--period=2011-03", "--payoff=call")


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stored(*options, out="price"):
    done = invoke("price", *options, f"--out={out}")
    assert done.exit_code == 0, done.output
    return json.loads(Path(out, "price.json").read_text())


def test_burn_analysis_stores_each_past_year():
    [entry] = stored(*CALL, "--strike=60", "--tick=100")["contracts"]
    rain = pd.read_csv(V1 / "synthetic.csv", parse_dates=["date"], index_col="date").prcp_mm
    paid = sorted(100 * max(rain[f"{year}-03"].sum() - 60, 0) for year in range(2001, 2011))
    assert entry["outcomes"]["payoff"] == pytest.approx(paid)
    assert numbers(Read("price").answer)[:2] == pytest.approx(
        [np.mean(paid), entry["standard_error"]], abs=0.01
    )


def test_a_fitted_distribution_is_stored_closely_and_compared_with_burn():
    [entry] = stored(*CALL, "--strike=60", "--method=index", "--years=8")["contracts"]
    assert np.mean(entry["outcomes"]["payoff"]) == pytest.approx(entry["price"], rel=0.005)
    page = Read("price")
    assert numbers(page.answer)[-1] == pytest.approx(entry["burn"]["price"], abs=0.01)
    assert len(page.part("payoff").findall(".//figure")) == 3


@pytest.mark.parametrize(
    "options",
    [
        (*CALL, "--strike=60", "--years=8", "--detrend", "--theta=-0.002", "--rate=0.03"),
        (CALL[0], "--contract=cme-us-hdd", "--period=2011-01", "--as-of=2011-01-10"),
        (*CALL, "--strike=60", "--as-of=2011-06-01"),
        (f"--book={V1 / 'book.toml'}",),
    ],
)
def test_the_command_on_the_page_makes_the_price_again(options):
    first = stored(*options)
    [command] = Read("price").code()
    assert stored(*shlex.split(command.replace("\\\n", ""))[2:-1], out="again") == first


def test_a_books_command_keeps_its_own_options_for_reading():
    rain = pd.read_csv(V1 / "synthetic.csv", usecols=["date", "prcp_mm"])
    rain.set_axis(["date", "gauge"], axis=1).to_csv("bare.csv", index=False)
    book = 'missing = ["-99"]\n[[contract]]\nindex = "rain"\nperiod = "2011-03"'
    Path("book.toml").write_text(book)
    first = stored("--book=book.toml", "--data=bare.csv", "--units=metric", "--column=prcp=gauge")
    [command] = Read("price").code()
    assert "--missing" not in command
    assert stored(*shlex.split(command.replace("\\\n", ""))[2:-1], out="again") == first


def test_a_book_is_summed_and_its_names_stay_text():
    book = (V1 / "book.toml").read_text().replace("synthetic.csv", str(V1 / "synthetic.csv"))
    second = '[[contract]]\nname = "=1+<b>"\nindex = "rain"\nperiod = "2011-04"\nquantity = 3\n'
    Path("book.toml").write_text(book + second)
    a, b = (each["price"] for each in stored("--book=book.toml")["contracts"])
    page = Read("price")
    assert f"−{2 * a - 3 * b:,.2f}" in page.answer and page.rows("book")[1][0] == "=1+<b>"
    assert page.export("prices.csv")[1]["name"] == "'=1+<b>"


def test_a_price_replaces_nothing_but_a_price(tmp_path):
    Path("mine").mkdir()
    Path("mine/price.json").write_text("[1]")
    for folder in (copied("run", tmp_path), "mine"):
        done = invoke("price", *CALL, "--strike=60", f"--out={folder}")
        assert done.exit_code == 2 and "--out" in done.stderr and str(folder) in done.stderr
    assert Path("mine/price.json").read_text() == "[1]"
    assert stored(*CALL, "--strike=60") != stored(*CALL, "--strike=70")


def test_python_stores_what_the_command_does():
    data, terms = V1 / "synthetic.csv", {"index": "rain", "period": "2011-03", "payoff": "call"}
    price(data, Contract(**terms, strike=60), rate=0.03, out="one")
    Path("book.toml").write_text('[[contract]]\nindex = "rain"\nperiod = "2011-03"\nquantity = -2')
    price_book("book.toml", data, "index", out="book")
    one, book = (json.loads(Path(name, "price.json").read_text()) for name in ("one", "book"))
    assert one == stored(*CALL, "--strike=60", "--rate=0.03")
    assert book == stored(CALL[0], "--book=book.toml", "--method=index")
    assert one["data"] == book["data"] == [str(data)] and one["market"]["rate"] == 0.03
    assert (book["book"], book["contracts"][0]["quantity"]) == ("book.toml", -2)
