"""Plug-ins and conformance on Ray. These tests are in one file, so that they share one cluster."""

import shutil

import pytest

from evoray.cluster import connect
from evoray.runtime.tracebacks import error_message
from evoray.studies import check, run, sweep
from tests.plugins.specimens import (
    COMPILED,
    FLAWED,
    ISLANDS,
    PARITY,
    SENSOR,
    SMALL,
    having,
    require_bagged_islands_resume,
    require_conformance,
    require_sweep_equals_single_runs,
    shows_the_line,
    study_of,
    substance,
)
from tests.studies.specimens import Listener

pytestmark = pytest.mark.full


@pytest.fixture(scope="module", autouse=True)
def cluster():
    """While it lasts, everything that asks for workers uses this cluster."""
    with connect(2) as shared:
        yield shared


class Vanishing(Listener):
    """Deletes a folder before the first worker starts."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder

    def note(self, text):
        if "Ray" in text:
            shutil.rmtree(self._folder)


def test_workers_need_neither_the_file_nor_its_neighbours(plugin):
    here = run(f"{plugin}:Bowl", settings=SMALL)
    there = run(f"{plugin}:Bowl", settings=SMALL, workers=2, progress=Vanishing(plugin.parent))
    assert there.model == here.model and not plugin.exists()


def test_an_exception_on_a_worker_shows_its_line_in_a_run(plugin):
    with pytest.raises(AssertionError) as caught:
        run(f"{plugin}:Late", settings=SMALL, workers=2, progress=Vanishing(plugin.parent))
    assert "On a Ray worker" in caught.value.__notes__[0]
    assert shows_the_line(error_message(caught.value), plugin)


def test_an_exception_on_a_worker_shows_its_line_in_a_sweep(plugin, tmp_path):
    study, progress = study_of(tmp_path, "Bowl", "Late"), Vanishing(plugin.parent)
    sound, late = sweep(study, tmp_path / "out", progress=progress).to_pylist()
    assert (sound["status"], late["status"]) == ("ok", "failed") and not plugin.exists()
    assert shows_the_line(late["error"], plugin)


def test_a_lone_island_is_validated_when_its_shards_are_on_actors(plugin):
    here, there = (run(f"{plugin}:Validated", settings=SMALL, workers=n) for n in (0, 2))
    assert there.model == here.model and here.model["solutions"][0]["fitness"] < 0


def test_bagged_islands_resume_on_actors(plugin, tmp_path):
    require_bagged_islands_resume(plugin, tmp_path, workers=2)


def test_a_sweep_of_the_examples_gives_the_models_of_single_runs(tmp_path):
    require_sweep_equals_single_runs(tmp_path, workers=2)


@pytest.mark.parametrize(
    ("model", "settings"),
    [(COMPILED, SMALL), (SENSOR, ISLANDS), (PARITY, ISLANDS)],
    ids=["a new primitive in shards", "trees and genes on islands", "DEAP operators on islands"],
)
def test_actors_give_the_same_model(model, settings):
    on_ray = run(model, settings=settings, workers=2)
    assert substance(on_ray) == substance(run(model, settings=settings))


def test_a_difference_between_processes_fails_on_the_worker():
    assert list(having("failed", check(f"{FLAWED}:ByProcess"))) == ["Ray worker"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        pytest.param("dgp", {"keep_members": True}, id="guarded"),
        pytest.param("smgp", {"preset": "paper"}, id="rainfall GP"),
        pytest.param("gp-ar", {"preset": "paper"}, id="monthly temperature GP"),
        pytest.param("daily-gp", {"preset": "paper"}, id="daily temperature GP"),
        pytest.param("regression", {}, id="table"),
        pytest.param("mcrp", {}, id="stochastic baseline"),
        pytest.param("rbf", {}, id="machine learning baseline"),
    ],
)
def test_one_model_of_each_family_passes_on_a_worker(name, options):
    require_conformance(name, workers=1, **options)
