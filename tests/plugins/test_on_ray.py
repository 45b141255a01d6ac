"""Plug-ins and conformance on Ray. These tests are in one file, so that they share one cluster."""

import importlib
import shutil
import sys

import pytest
from pymoo.problems import get_problem

from evoray.cluster import connect
from evoray.problems import from_pymoo
from evoray.runtime.tracebacks import error_message
from evoray.studies import check, run, sweep
from tests.plugins.objects import PACKAGE, bowl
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
from tests.problems.test_from_pymoo import Mixed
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
    assert "On a worker" in caught.value.__notes__[0]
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


@pytest.mark.parametrize(
    ("problem", "settings"),
    [(Mixed(), SMALL), (get_problem("bnh"), ISLANDS)],
    ids=["shards", "islands"],
)
def test_a_class_made_by_a_function_gives_the_same_on_actors(problem, settings):
    model, here, there = from_pymoo(problem), [], []
    alone = run(model, settings=settings, callback=here.append)
    on_ray = run(model, settings=settings, workers=2, callback=there.append)
    assert on_ray.population == alone.population and on_ray.front == alone.front
    assert [*map(str, here)] == [*map(str, there)] and len(here) == 5


def test_workers_need_none_of_a_given_class_s_modules(tmp_path, monkeypatch):
    for name, text in PACKAGE.items():
        (path := tmp_path / "code" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    with monkeypatch.context() as patch:
        patch.syspath_prepend(tmp_path / "code")
        model = importlib.import_module("workshop.model").Mine
        sys.modules[
            "workshop.constants"
        ].CENTRE = 0.125  # the caller's value is the one that counts
        here = run(model, settings=SMALL)
    study = {"models": [model, bowl(0.5)], "settings": SMALL, "seeds": 2}
    rows = sweep(study, tmp_path / "out", progress=Vanishing(tmp_path / "code")).to_pylist()
    assert [row["status"] for row in rows] == ["ok"] * 4
    [first] = [row for row in rows if (row["model"], row["seed"]) == ("Mine", 1)]
    assert first["fitness"] == here.result["fitness"]
    assert here.model["genes"]["x"] == pytest.approx(0.125, abs=0.05)


def test_a_given_class_is_checked_on_a_worker():
    report = check(bowl(0.5))
    assert report.passed and not having("skipped", report), str(report)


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
