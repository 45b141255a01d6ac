"""Runs that hang, crash, exit or print: each is recorded with its cause, and harms no other."""

import os
import signal
import sys

import pytest

from evoray.cluster.pool import local, supervisor
from evoray.cluster.pool.deaths import overstay_error
from evoray.cluster.pool.runner import Death
from evoray.problems import TableProblem
from evoray.runtime.errors import InputError
from evoray.runtime.printed import KEPT_BYTES, Printed
from evoray.runtime.tracebacks import error_message
from evoray.studies import sweep
from evoray.studies.sweeps import monitors
from evoray.studies.sweeps.workers import open_workers
from tests.cluster.processes import needs_proc, process
from tests.cluster.waiting import wait_until
from tests.studies.specimens import Listener, station, substance, sweep_here, write_study

UNRULY = """
import ctypes, pathlib, sys, time
from evoray.problems.rainfall.gp import RainGP

class Unruly(RainGP):
    def model(self, archive, history, train):
        if history.name != "a" and not pathlib.Path(__file__).with_name("mended").exists():
            print("on", history.name)
            if history.name == "crash":
                ctypes.CDLL(None).puts(b"from C")
                ctypes.string_at(0)
            if history.name == "exit":
                sys.exit(3)
            if history.name == "gil":
                ctypes.PyDLL(None).pause()
            while history.name == "slow" and not pathlib.Path(__file__).with_name("named").exists():
                time.sleep(0.01)
        return super().model(archive, history, train)
"""


def unruly_study(folder, *names, **keys):
    (folder / "unruly.py").write_text(UNRULY)
    stations = dict.fromkeys(["a", *names], station())
    keys |= {"models": ["unruly.py:Unruly"], "preset": "paper", "seeds": 1}
    return write_study(folder, stations=stations, **keys)


def by_station(folder, results):
    """Each station's error, and its output."""
    rows = results.to_pylist()
    files = {row["station"]: folder / row["folder"] / "output.txt" for row in rows}
    printed = {name: file.read_text() for name, file in files.items() if file.exists()}
    return {row["station"]: row["error"] for row in rows}, printed


@pytest.mark.full
def test_on_ray_each_bad_run_fails_alone_with_its_cause_line_and_output(tmp_path):
    study = unruly_study(tmp_path, "crash", "exit", "gil", run_seconds=5)
    errors, printed = by_station(tmp_path / "out", sweep(study, tmp_path / "out", workers=2))
    assert errors["a"] is None
    assert "SIGSEGV" in errors["crash"] and 'unruly.py", line 11' in errors["crash"]
    assert "sys.exit(3)" in errors["exit"] and 'unruly.py", line 13' in errors["exit"]
    assert "run_seconds" in errors["gil"] and 'unruly.py", line 15' in errors["gil"]
    assert printed == {"crash": "on crash\nfrom C\n", "exit": "on exit\n", "gil": "on gil\n"}


@needs_proc
@pytest.mark.full
def test_the_work_of_a_frozen_actor_goes_to_another(monkeypatch):
    with open_workers(1, None, Listener()) as pool:

        def actor():
            [(_, pid)] = pool.stream(lambda *_: os.getppid(), [(0, None, None)])
            return pid

        os.kill(frozen := actor(), signal.SIGSTOP)
        monkeypatch.setattr(supervisor, "SILENT_POLLS", 8)
        other = actor()
        assert isinstance(other, int) and other != frozen
        wait_until(lambda: process(frozen) is None, "the frozen actor to end")


@pytest.mark.full
def test_without_workers_a_limit_holds_and_is_no_part_of_a_runs_identity(tmp_path):
    out = tmp_path / "out"
    errors, printed = by_station(out, sweep_here(unruly_study(tmp_path, "slow", run_seconds=3)))
    assert errors["a"] is None and "run_seconds" in errors["slow"]
    assert printed == {"slow": "on slow\n"}

    (tmp_path / "mended").touch()
    results = sweep_here(study := unruly_study(tmp_path, "slow"), progress=(heard := Listener()))
    assert heard.counts == [1, 2]
    assert by_station(out, results) == ({"a": None, "slow": None}, {})
    sweep_here(study, tmp_path / "undisturbed")
    assert substance(out) == substance(tmp_path / "undisturbed")


@pytest.mark.full
def test_a_class_from_python_runs_under_a_limit(tmp_path):
    class Curve(TableProblem):
        target = "y"

    data = {"line": {"x": [*range(20)], "y": [*range(0, 40, 2)]}}
    settings = {"population": 20, "generations": 2}
    study = {"models": [Curve], "data": data, "settings": settings, "run_seconds": 60}
    assert sweep(study, tmp_path, workers=0)["status"].to_pylist() == ["ok"]


def test_in_process_an_exit_fails_its_run_and_a_slow_run_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "REPORT_SECONDS", 0.02)
    monkeypatch.setattr(monitors, "SLOW_SECONDS", 0)
    monkeypatch.setattr(monitors, "SLOW_FACTOR", 2)
    lists = []

    class Watcher(Listener):
        def slow_runs(self, runs):
            lists.append(runs)
            if any("/slow/" in run.folder for run in runs):
                (tmp_path / "named").touch()

    results = sweep_here(unruly_study(tmp_path, "exit", "slow"), progress=Watcher())
    errors, printed = by_station(tmp_path / "out", results)
    assert "sys.exit(3)" in errors.pop("exit")
    assert errors == {"a": None, "slow": None}
    assert [set(printed[name].splitlines()) for name in printed] == [{"on exit"}, {"on slow"}]
    assert lists[-1] == [] and lists[-2][0].seconds >= 2 * lists[-2][0].usual_seconds


def test_a_trial_that_hangs_is_named(monkeypatch):
    monkeypatch.setattr(local, "REPORT_SECONDS", 0.01)
    monkeypatch.setattr(monitors, "LONG_JOB_SECONDS", 0)
    with open_workers(0, None, listener := Listener()) as pool:
        jobs = [("oslo", None, None)]
        list(pool.stream(lambda *_: wait_until(lambda: listener.notes), jobs, name=str))
    assert len(listener.notes) == 1 and listener.heard("oslo", "run_seconds")


def test_an_exit_from_the_callers_signal_handler_ends_the_sweep():
    before = signal.signal(signal.SIGUSR1, lambda *_: sys.exit(1))
    try:
        with open_workers(0, None, Listener()) as pool, pytest.raises(SystemExit):
            list(pool.stream(lambda *_: signal.raise_signal(signal.SIGUSR1), [(0, None, None)]))
    finally:
        signal.signal(signal.SIGUSR1, before)


@pytest.mark.parametrize("source", ["<stdin>", "<ipython-input-3-9f2c>"])
def test_the_line_of_a_class_that_was_typed_in_is_named(source):
    death = Death(0, f'  File "{source}", line 7 in evaluate\n')
    assert f'"{source}", line 7' in error_message(overstay_error(death, 1, ""))


def test_long_output_keeps_its_start_and_its_end():
    whole, printed = b"".join(b"%d\n" % n for n in range(50_000)), Printed()
    for start in range(0, len(whole), 1000):
        printed.add(whole[start : start + 1000])
    kept = bytes(printed)
    assert kept.startswith(whole[:KEPT_BYTES]) and kept.endswith(whole[-KEPT_BYTES:])
    assert f"{len(whole) - 2 * KEPT_BYTES:,}".encode() in kept[KEPT_BYTES:-KEPT_BYTES]


@pytest.mark.parametrize("value", [0, -1, "long", True])
def test_a_limit_must_be_a_positive_number(tmp_path, value):
    with pytest.raises(InputError, match="run_seconds"):
        sweep_here(write_study(tmp_path, run_seconds=value))
