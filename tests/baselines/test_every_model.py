"""Every baseline model goes through `run`, `predict`, `price` and a sweep."""

import json

import numpy as np
import pandas as pd
import pytest

from evoray.studies import predict, run, sweep
from evoray.weather import write_station
from tests.cli.commands import invoke
from tests.problems.specimens import SMALL, STATION, TEST, TRAIN
from tests.problems.test_no_look_ahead import edited

# The evolved model comes first.
MODELS = {
    "rain": ["dgp", "mcrp", "arima", "svr", "rbf", "m5p", "m5r", "knn", "persistence"],
    "temperature": ["daily-gp", "alaton", "benth", "wavelet", "nn", "rbf", "svr"],
}
BASELINES = [(index, name) for index, (_, *names) in MODELS.items() for name in names]
QUICK = {
    "dgp": SMALL,
    "daily-gp": SMALL,
    "mcrp": {"max_order": 1, "max_harmonics": 1},
    "arima": {"q": 0},
    "m5r": {"min_rows": 100},
    "wavelet": {"lags": 2, "min_units": 1, "max_units": 1, "max_cycles": 1, "significance": 1},
    "nn": {"lags": 2, "epochs": 10},
}


def quick(index, name):
    fewer_lags = index == "temperature" and name in ("rbf", "svr")
    return {"lags": 2, "select_lags": False} if fewer_lags else QUICK.get(name, {})


GAPS = np.append(np.datetime64("2005-06-01") + np.arange(9), np.datetime64("2002-05-05"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A station with gaps, and a stored run of each model."""
    folder = tmp_path_factory.mktemp("baselines")
    write_station(
        edited(STATION, lambda days, x: np.where(np.isin(days, GAPS), np.nan, x)), folder / "a.csv"
    )
    for index, models in MODELS.items():
        for name in models:
            options = {"preset": "paper", "settings": {"index": index} | quick(index, name)}
            out = run_folder(folder, index, name)
            run(name, folder / "a.csv", train=TRAIN, test=TEST, seed=5, out=out, **options)
    return folder


def run_folder(folder, index, name):
    return folder / f"{index}-{name}"


def scored_rows(folder, index, name):
    rows = pd.read_parquet(run_folder(folder, index, name) / "predictions.parquet")
    return rows[rows.split == "test"].reset_index(drop=True)


@pytest.mark.parametrize(("index", "name"), BASELINES)
def test_it_is_scored_on_the_rows_of_the_evolved_model(folder, index, name):
    columns = ["date", "actual", "climatology"]
    ours, evolved = (scored_rows(folder, index, each) for each in (name, MODELS[index][0]))
    assert 300 < len(ours) < len(TEST.days()) - 9
    assert ours[columns].equals(evolved[columns])


@pytest.mark.full
@pytest.mark.parametrize("index", MODELS)
def test_a_ray_worker_gives_the_models_of_runs_in_process(folder, index):
    names = MODELS[index][1:]
    keys = {"data": ["a.csv"], "models": names, "index": index, "preset": "paper"}
    keys |= {"train": str(TRAIN), "test": str(TEST), "seeds": [5]}
    keys |= {f"settings.{n}.{k}": v for n in names for k, v in quick(index, n).items()}
    text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    (folder / f"{index}.toml").write_text(text)
    sweep(folder / f"{index}.toml", folder / index, workers=1)
    for name in names:
        [swept] = (folder / index).glob(f"runs/a/{name}/*/seed-5/model.json")
        assert swept.read_bytes() == (run_folder(folder, index, name) / "model.json").read_bytes()


@pytest.mark.parametrize(("index", "name"), BASELINES)
def test_the_stored_model_predicts_what_was_scored(folder, index, name):
    scored = scored_rows(folder, index, name)
    again = predict(run_folder(folder, index, name), folder / "a.csv", period=TEST).to_pandas()
    again = again.set_index("date").predicted[scored.date]
    assert again.tolist() == pytest.approx(scored.predicted.tolist(), abs=1e-6)


@pytest.mark.full
@pytest.mark.parametrize(("index", "name"), BASELINES)
def test_the_stored_model_prices_a_later_season_near_burn_analysis(folder, index, name):
    # A spread of rain needs unseen years, and a trend of three years cannot be carried far.
    kind, year = ("rain", 2007) if index == "rain" else ("hdd", 2004)
    terms = f"--index {kind} --period {year}-02-01:{year}-04-30 --paths 200 --json".split()

    def expected_index(method):
        result = invoke("price", "--data", folder / "a.csv", "--method", method, *terms)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)["expected_index"]

    ratio = expected_index(run_folder(folder, index, name)) / expected_index("burn")
    assert ratio == pytest.approx(1, abs=0.5 if index == "rain" else 0.2)
