"""One seed gives one temperature model wherever it runs, and the real stations' targets."""

import pytest

from evoray.studies import run
from tests.problems.specimens import SMALL, STATION, TEST, TRAIN

SPREAD = SMALL | {"population": 300, "members": 2, "islands": 2, "migration_interval": 2}
BEGUN = {"generations": 1}


def model(name, seed=5, **options):
    found = run(
        name,
        STATION,
        train=TRAIN,
        test=TEST,
        preset="paper",
        seed=seed,
        **{"settings": SPREAD} | options,
    )
    assert found.model["formulas"] != ["0"]  # which any two failed searches would share
    return found.files()["model.json"]


@pytest.mark.parametrize("name", ["gp-arma", "daily-gp"])
def test_one_seed_gives_one_model_on_islands_and_members_with_a_stop_or_without(name, tmp_path):
    run(
        name,
        STATION,
        train=TRAIN,
        test=TEST,
        preset="paper",
        seed=5,
        out=tmp_path,
        settings=SPREAD | BEGUN,
    )
    assert model(name, out=tmp_path) == model(name) != model(name, seed=6)


@pytest.mark.full
@pytest.mark.parametrize("city", ["atlanta", "chicago"])
def test_daily_gp_is_within_two_percent_of_ar5(shared_data, city):
    test = run("daily-gp", shared_data / "us" / f"{city}.csv", test=2001, preset="paper").result[
        "test"
    ]
    assert test["rmse"] < 1.02 * test["ar5_rmse"]
