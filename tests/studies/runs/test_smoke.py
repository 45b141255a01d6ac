"""The smoke test, and the shrinking of a spec."""

import pytest

from evoray.studies import run
from evoray.studies.plugins.registry import find_model
from evoray.studies.runs.smoke import shrink
from evoray.studies.runs.spec import make_spec
from tests.studies.specimens import YEARS, Listener, station, sweep_here, write_study

PLUGIN = """
from pydantic import Field
from evoray.problems.rainfall.gp import RainGP

class Large(RainGP):
    class Settings(RainGP.Settings):
        population: int = Field(default=60, ge=50)

class Unmakeable(RainGP):
    def model(self, archive, history, train):
        raise ZeroDivisionError

class Unscorable(RainGP):
    def model(self, archive, history, train):
        return "no forecaster"

    @classmethod
    def combine(cls, members, history, train, settings):
        return members[0]

class Uncombinable(RainGP):
    @classmethod
    def combine(cls, members, history, train, settings):
        [member] = members
        return member

class Forgetful(RainGP):
    def learn(self, learnt, population, scores, rng):
        count = 0 if learnt is None else learnt[0] + 1
        if count == 2:
            raise ZeroDivisionError
        return [count]
"""


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    return tmp_path / "mine.py"


def test_shrinking_only_lowers_and_skips_what_the_model_refuses_or_lacks(plugin):
    changes = {"population": 80, "generations": 9, "islands": 1, "max_seconds": 5}
    spec = make_spec(find_model(f"{plugin}:Large"), "paper", changes, 1, None, 2012)
    limits = {"population": 16, "generations": 2, "islands": 2, "paths": 1}
    small = shrink(spec, limits, max_seconds=None)
    assert small.values == spec.values | {"generations": 2, "max_seconds": None}


def test_a_model_that_is_not_evolved_is_not_shrunk():
    spec = make_spec(find_model("climatology"), None, {}, 1, None, 2012)
    assert shrink(spec, {"years": 1}, max_seconds=1.0) == spec


@pytest.mark.parametrize(
    ("name", "error"), [("Unmakeable", ZeroDivisionError), ("Unscorable", AttributeError)]
)
def test_a_mistake_in_making_or_scoring_a_model_shows_before_the_search(plugin, name, error):
    listener = Listener()
    with pytest.raises(error):
        run(f"{plugin}:{name}", station(), preset="paper", progress=listener, **YEARS)
    assert listener.counts == []


def test_a_mistake_in_combining_members_stops_a_sweep_before_it_starts(plugin, tmp_path):
    study = write_study(tmp_path, "members = 3", models=["mine.py:Uncombinable"], preset="paper")
    with pytest.raises(ValueError, match="unpack"):
        sweep_here(study, progress=(listener := Listener()))
    assert listener.counts == [] and listener.heard("mine.py:Uncombinable (paper)")


def test_a_mistake_in_the_second_bred_generation_stops_a_sweep_before_it_starts(plugin, tmp_path):
    study = write_study(tmp_path, models=["mine.py:Forgetful"], preset="paper")
    with pytest.raises(ZeroDivisionError):
        sweep_here(study, progress=(listener := Listener()))
    assert listener.counts == []
