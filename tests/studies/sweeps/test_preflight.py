"""The checks before the first run keep plug-ins out of the driver, and get past a bad station."""

import pytest

from evoray.cluster import connect
from evoray.engine import InputError
from evoray.runtime.errors import ClusterError
from evoray.runtime.progress import Progress
from evoray.studies import estimate_sweep, run, sweep
from evoray.studies.sweeps import preflight
from evoray.studies.sweeps.study import read_study
from evoray.studies.tuning.tuner import tune
from evoray.weather import synthetic_station
from tests.studies.specimens import TINY, YEARS, Listener, Wayward, station, sweep_here, write_study
from tests.studies.tuning.tunings import short_station, write_tuning

EVOLVED = {"models": ["wayward.py:Evolved"], "preset": "paper"}
PLACES = {"table", "fitness", "fit", "forecast"}


@pytest.fixture(scope="module")
def cluster():
    """One core, so that a hung trial leaves none for another."""
    with connect(1) as shared:
        yield shared


def statuses(results):
    return {row["station"]: row["status"] for row in results.to_pylist()}


def test_the_check_before_a_submission_calls_no_plugin_and_names_short_stations(tmp_path):
    plugin = Wayward(tmp_path)
    stations = {"a": station(), "short": synthetic_station(2, 2005, 2006)}
    study = write_study(tmp_path, stations=stations, **EVOLVED)
    preflight.check_without_fitting(read_study(study), listener := Listener())
    assert listener.heard("short will fail") and not listener.heard("of a will fail")
    study = write_study(tmp_path, stations=stations, test="2030", **EVOLVED)
    with pytest.raises(InputError, match="2030"):
        preflight.check_without_fitting(read_study(study), Progress())
    assert not plugin.calls(here=True)


def test_stations_that_a_plugin_refuses_do_not_count_as_its_faults(tmp_path):
    Wayward(tmp_path, {"table a": "refuse", "fit b": "refuse", "forecast c": "refuse"})
    study = write_study(tmp_path, stations=dict.fromkeys("abcd", station()), seeds=1, **EVOLVED)
    results = sweep_here(study, progress=(listener := Listener()))
    assert statuses(results) == dict.fromkeys("abc", "failed") | {"d": "ok"}
    assert all(listener.heard(f"{name} will fail", f"{name} is too dry") for name in "abc")
    assert listener.counts == [3, 4]


def test_a_study_whose_plugin_refuses_every_station_is_refused(tmp_path):
    Wayward(tmp_path, {"table a": "refuse", "table b": "refuse"})
    with pytest.raises(InputError, match="a is too dry"):
        sweep_here(write_study(tmp_path, **EVOLVED))


@pytest.mark.full
def test_a_crash_on_the_first_station_costs_only_its_runs(cluster, tmp_path):
    plugin = Wayward(tmp_path, {"table a": "crash"})
    study = write_study(tmp_path, seeds=1, **EVOLVED)
    results = sweep(study, tmp_path / "out")
    assert statuses(results) == {"a": "failed", "b": "ok"}
    assert "SIGSEGV" in results["error"][0].as_py()
    assert (plugin.calls(here=True), plugin.calls(here=False)) == (set(), PLACES)


@pytest.mark.full
def test_a_hang_on_the_first_station_lets_the_others_run_first(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(preflight, "_PATIENCE_SECONDS", (1.0, 600.0))
    Wayward(tmp_path, {"fit a": "hang"})
    stations = dict.fromkeys("abc", station())
    study = write_study(tmp_path, stations=stations, seeds=1, **EVOLVED)

    def stop(done):
        if done == 2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        sweep(study, tmp_path / "out", progress=(listener := Listener(stop)))
    assert listener.heard("on a took too long")
    Wayward(tmp_path)
    assert estimate_sweep(study, tmp_path / "out", workers=0).done == 2


@pytest.mark.full
def test_a_tuning_a_backtest_and_its_dry_run_fit_only_on_workers(cluster, tmp_path):
    plugin = Wayward(tmp_path, {"fit a": "exit", "forecast d": "refuse"})
    stations = {name: short_station(1) for name in "abd"}
    keys = {"model": "wayward.py:Fitted", "budget": 20}
    found = tune(write_tuning(tmp_path, "years = [2, 3]", stations, **keys), tmp_path / "tuned")
    assert [text[0] for text in found.left_out] == ["d"] * 3
    assert any("sys.exit" in cause for cause in found.failures) and found.path

    terms = '[backtest]\nindex = "rain"\nmonths = [6]\npaths = 100'
    stations = dict.fromkeys("ab", synthetic_station(1, 1995, 2013))
    (tmp_path / "d.csv").unlink()
    study = write_study(tmp_path, terms, stations, seeds=1, **EVOLVED)
    assert estimate_sweep(study).seconds > 0
    assert statuses(sweep(study, tmp_path / "out")) == {"a": "failed", "b": "ok"}
    assert not plugin.calls(here=True)


@pytest.mark.full
def test_a_single_run_computes_its_fitness_only_on_its_workers(cluster, tmp_path):
    plugin = Wayward(tmp_path)
    options = {"preset": "paper", "settings": TINY, "workers": 1, **YEARS}
    run(f"{plugin.path}:Evolved", station(), **options)
    assert plugin.calls(here=True) == PLACES - {"fitness"}
    Wayward(tmp_path, {"fitness": "crash"})
    with pytest.raises(ClusterError, match="SIGSEGV"):
        run(f"{plugin.path}:Evolved", station(), **options)
