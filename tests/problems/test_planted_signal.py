"""Where the lags do hold a signal, DGP finds some of it."""

from statistics import geometric_mean

import pytest

from evoray.studies import run
from evoray.weather import synthetic_station


def ratio_to_climatology(data, train, **options):
    test = run("dgp", data, train=train, test="2006:2015", preset="paper", **options).result["test"]
    return test["rmse"] / test["baseline_rmse"]


@pytest.mark.full
def test_dgp_beats_climatology_on_planted_stations():
    # About one search of this size in five loses, so the claim is about their mean.
    size = {"population": 200, "generations": 40}
    stations = {seed: synthetic_station(seed, 1956, 2016, planted=True) for seed in range(1, 6)}
    ratios = [
        ratio_to_climatology(station, "1966:2005", seed=seed, settings=size)
        for seed, station in stations.items()
    ]
    assert geometric_mean(ratios) < 0.98


@pytest.mark.full
def test_dgp_beats_climatology_on_the_planted_file(shared_data):
    # It takes the paper's size and decades of training: on ten years DGP overfits and loses.
    assert ratio_to_climatology(shared_data / "planted.csv", "1971:2005") < 1
