"""Forecasts from `model.json`."""

import json
from datetime import date

import pytest

from evoray.engine import InputError
from evoray.studies import predict
from evoray.weather import DataError
from tests.studies.specimens import Listener, Trap, station, tiny_run


@pytest.fixture(scope="module", params=["dgp", "rain-gp", "climatology"])
def finished(request):
    return tiny_run(model=request.param)


@pytest.fixture
def alone(finished, tmp_path):
    """A `model.json` with none of its run's other files."""
    (tmp_path / "model.json").write_bytes(finished.files()["model.json"])
    return tmp_path / "model.json"


def test_the_model_alone_gives_the_runs_predictions(finished, alone):
    columns = ["date", "actual", "predicted", "climatology"]
    expected = finished.predictions.select(columns).to_pylist()[-366:]
    for path in (alone, alone.parent):
        assert predict(path, station(), period=2012).select(columns).to_pylist() == expected


def test_days_after_the_datas_end_get_the_forecast_that_later_data_would_give(alone):
    ahead = predict(alone, station().before(date(2012, 7, 1))).to_pylist()
    assert ahead[0]["date"] == date(2012, 1, 1)
    beyond = [row for row in ahead if row["date"] >= date(2012, 7, 1)]
    assert beyond[0]["date"] == date(2012, 7, 1)
    later = {row["date"]: row["predicted"] for row in predict(alone, station()).to_pylist()}
    assert all(row["actual"] is None and row["predicted"] == later[row["date"]] for row in beyond)


def test_the_user_is_told_of_days_that_the_model_has_seen(alone):
    predict(alone, station(), period=2011, progress=(listener := Listener()))
    assert listener.heard("2011-12-31")


def test_a_period_without_lags_is_refused(tmp_path):
    tiny_run(tmp_path)
    with pytest.raises(DataError, match=r"lags.*2003"):
        predict(tmp_path, station(), period=2003)


@pytest.mark.parametrize("finished", ["dgp"], indirect=True)
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "JSON"),
        (lambda _: "[" * 100_000, "JSON"),
        (lambda _: "[]", "evoray model"),
        (lambda text: text.replace("evoray.model", "evoray.result"), "evoray model"),
        (lambda text: text.replace('_version": 1', '_version": 2'), "Upgrade evoray"),
        (lambda text: text.replace('"trees"', '"tress"'), "trees"),
        (lambda text: text.replace('"known_until"', '"x"'), "known_until"),
        (lambda text: text.replace('"window": 31', '"window": 0'), "target.window"),
        (lambda text: text.replace('"dgp"', '"os:getcwd"'), "os:getcwd"),
    ],
)
def test_a_damaged_model_is_named_with_its_fault(alone, damage, message):
    alone.write_text(damage(alone.read_text()))
    with pytest.raises(InputError, match=f"model.json.*{message}"):
        predict(alone, station())


@pytest.mark.parametrize("junk", [None, "x", -1, [], [[]], {"x": 1}])
def test_no_value_in_a_model_causes_a_crash(finished, alone, junk):
    refused = set()
    for key in finished.model:
        alone.write_text(json.dumps(finished.model | {key: junk}))
        try:
            predict(alone, station(), period="2012-01-01")
        except InputError:
            refused.add(key)
    assert finished.model.keys() - refused <= {
        "label",
        "unit",
        "train",
        "formulas",
        "fitted_from",
        "evoray",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_saved_again_on_windows_is_the_same_model(alone, encoding):
    expected = predict(alone, station())
    alone.write_text(alone.read_text(), encoding=encoding, newline="\r\n")
    assert predict(alone, station()) == expected


def test_a_plug_ins_model_needs_its_code_named(tmp_path):
    trap = Trap(tmp_path)
    expected = tiny_run(tmp_path / "out", trap.model).predictions["predicted"].to_pylist()[-366:]
    with pytest.raises(InputError, match=r"model.*file\.py:Name"):
        predict(tmp_path / "out", station())
    table = predict(tmp_path / "out", station(), period=2012, model=trap.model)
    assert table["predicted"].to_pylist() == expected
