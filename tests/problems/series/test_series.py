"""`series` as users run it."""

import json

import numpy as np
import pandas as pd
import pytest

from evoray.runtime.errors import DataError, InputError
from evoray.studies import compare, predict, report, run, sweep

SMALL = {"target": "y", "population": 60, "generations": 6, "lags": [1, 2]}
PERIODS = {"train": "2001:2003", "test": 2004}


def frame(step, rows=1461, frequency="D"):
    """y = step(its last value, x's last value) + noise."""
    noise, x = np.random.default_rng(1).normal(size=(2, rows))
    y = np.zeros(rows)
    for t in range(1, rows):
        y[t] = step(y[t - 1], x[t - 1]) + noise[t]
    return pd.DataFrame(
        {"date": pd.date_range("2001", periods=rows, freq=frequency), "y": y, "x": x}
    )


def kinked(y, x):
    return 0.5 * y + 3 * abs(x)


def test_a_linear_process_earns_no_weight_and_equals_least_squares():
    data = frame(lambda y, x: 0.7 * y + x)
    done = run("series", data, settings=SMALL | {"calendar": []}, **PERIODS)
    lags = [data[name].shift(lag) for name in "yx" for lag in (1, 2)]
    design, rows = np.column_stack([np.ones(len(data)), *lags]), done.predictions.to_pandas()
    weights = np.linalg.lstsq(design[2:1095], data.y[2:1095])[0]
    assert done.model["guard"]["weight"] == 0
    assert np.allclose(rows.predicted, design[7:] @ weights, atol=0.02)
    assert np.array_equal(rows.seasonal_naive, data.y[:-7])
    assert 0.92 < done.result["test"]["coverage"] < 0.98


@pytest.mark.full
@pytest.mark.parametrize("preset", ["formula", "decomposition"])
def test_formulas_find_a_kink_at_any_level_and_compute_what_is_printed(preset):
    data = frame(kinked).assign(y=lambda d: -1e12 + 1e4 * (d.y + 0.01 * d.index))
    done = run("series", data, preset=preset, settings=SMALL | {"calendar": "trend"}, **PERIODS)
    test, guard = done.result["test"], done.model["guard"]
    assert test["rmse"] < 1.25e4 < 1.8e4 < test["linear_rmse"] < test["baseline_rmse"]

    names = {f"{n}_lag{k}": data[n].shift(k)[7:].to_numpy() for n in "yx" for k in (1, 2)}
    names |= {"trend": np.arange(7, len(data)), "min": np.minimum, "max": np.maximum}

    def value(text):
        return eval(text.replace("^", "**"), {**names}) + 0 * names["trend"]  # noqa: S307

    def member(formulas, rule):
        if not rule:
            return value(formulas[0])
        branch = np.searchsorted([rule["lower"], rule["upper"]], names[rule["predictor"]])
        return np.choose(branch, [*map(value, formulas)])

    mean = np.mean([member(**each) for each in guard["members"]], axis=0)
    printed = value(done.model["formulas"][0]) + guard["weight"] * mean
    assert np.quantile(np.abs(printed - done.predictions["predicted"].to_numpy()), 0.9) < 100


def test_predict_repeats_the_test_and_goes_past_the_end(tmp_path):
    data, settings = frame(kinked), SMALL | {"horizon": 3}
    done = run("series", data, settings=settings, out=tmp_path, **PERIODS)
    rows = predict(tmp_path, data, period=2004)
    assert rows["predicted"].to_pylist() == done.predictions["predicted"].to_pylist()[-366:]
    assert predict(tmp_path, data)["date"][0] == rows["date"][0]  # none issued within training
    ahead = predict(tmp_path, data[:-3]).to_pandas()[-3:]
    assert ahead.actual.isna().all()
    assert ahead.predicted.tolist() == rows["predicted"].to_pylist()[-3:]
    assert str(ahead.issued.iloc[-1]) == "2004-12-29"

    stored = json.loads((tmp_path / "model.json").read_text())
    stored["series"]["lags"][0] = 1
    (tmp_path / "model.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="shorter than the horizon"):
        predict(tmp_path, data)


def test_a_column_is_read_at_the_forecast_row_only_if_declared(tmp_path):
    data = frame(lambda y, x: 0).assign(x=lambda d: d.y)
    settings = SMALL | {"generations": 0}
    assert run("series", data, settings=settings, **PERIODS).result["test"]["rmse"] > 0.9
    done = run("series", data, settings=settings | {"known": "x"}, out=tmp_path, **PERIODS)
    assert done.result["test"]["rmse"] < 1e-6
    with pytest.raises(DataError, match="known in advance"):
        predict(tmp_path, data, period=2005)
    data.loc[len(data)] = [pd.Timestamp("2005-01-01"), np.nan, 4.0]
    assert predict(tmp_path, data, period=2005)["predicted"].to_pylist() == [pytest.approx(4)]


@pytest.mark.full
@pytest.mark.parametrize(("frequency", "rows"), [("h", 900), ("W", 300), ("MS", 48), ("YS", 40)])
def test_other_steps_run_with_defaults_and_have_a_report(frequency, rows, tmp_path):
    settings = {"target": "y", "population": 20, "generations": 1}
    done = run("series", frame(kinked, rows, frequency), settings=settings, out=tmp_path / "run")
    assert done.result["test"]["rows"] == rows // 5
    report(tmp_path / "run", out=tmp_path / "page.html")
    assert "seasonal naive" in (tmp_path / "page.html").read_text()


@pytest.mark.full
def test_a_sweep_keeps_its_runs_when_later_rows_are_appended(tmp_path):
    data, file = frame(kinked, 1500).rename(columns={"date": "day"}), tmp_path / "a.csv"
    study = {"models": ["series"], "data": [str(file)], "test_years": [2003, 2004]}
    study |= {"train_years": 2, "settings": SMALL}

    def swept(rows):
        rows.to_csv(file, index=False)
        sweep(study, tmp_path / "out", workers=0)
        return (tmp_path / "out" / "journal.jsonl").read_bytes()

    assert swept(data[:1461]) == swept(data)
    assert compare(tmp_path / "out")
    with pytest.raises(InputError, match="stale"):
        swept(data.assign(x=data.x + 1))
