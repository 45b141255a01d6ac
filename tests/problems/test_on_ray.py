"""One seed gives one model of each family, in process and on the workers of one cluster."""

import pytest

from evoray.cluster import connect
from evoray.studies import run
from tests.problems.guard.test_wrapper import EXAMPLE
from tests.problems.specimens import SMALL, TEST, TRAIN, learnable

pytestmark = pytest.mark.full
ISLANDS = {"islands": 2, "migration_interval": 2, "migrants": 2}
SPREAD = ISLANDS | {"population": 300, "members": 2}
WEIGHTS = {"paths": 51, "draws": 10}


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with connect(2):
        yield


@pytest.mark.parametrize(
    ("model", "preset", "settings"),
    [
        ("smgp", "paper", WEIGHTS | {"population": 80}),
        ("smgp", "paper", WEIGHTS | ISLANDS),
        ("dgp", "paper", ISLANDS | {"classifier": "rbf", "criterion_grid": 3}),
        ("gp-arma", "paper", SPREAD),
        ("daily-gp", "paper", SPREAD),
        (EXAMPLE, "guarded", {"members": 2, "evidence": 0}),
    ],
    ids=["smgp shards", "smgp islands", "classifier", "gp-arma", "daily-gp", "guarded plug-in"],
)
def test_workers_give_the_same_model(model, preset, settings):
    options = {"train": TRAIN, "test": TEST, "preset": preset, "settings": SMALL | settings}
    here, there = (run(model, learnable(1985, 2006), workers=n, **options).model for n in (0, 2))
    assert here["formulas"] not in (["0"], ["usual"])  # which any two failed searches would share
    assert there == here
