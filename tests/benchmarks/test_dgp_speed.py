"""The benchmark runs, and its instruments read true."""

import re
import sys

import pytest

from benchmarks import dgp_speed
from benchmarks.harness.memory import peak_megabytes
from evoray.weather import synthetic_station, write_station


@pytest.mark.bench
def test_a_dry_run_prints_both_contenders_the_ratio_and_the_memory(capsys):
    dgp_speed.main(["--quick", "--seeds", "1"])
    printed = capsys.readouterr().out
    assert "DGP 60 x 3 on synthetic-1" in printed
    for contender in ("evoray", r"DEAP \+ NumPy"):
        assert re.search(rf"^{contender} +median +[\d.]+ +249( +[\d.]+){{3}}$", printed, re.M)
    assert re.search(r"Ratio of median times: \d", printed)
    assert re.search(r"Peak memory .*: \d+ MB", printed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--seeds", "0"], "1 or more"),
        (["--data", "absent.csv"], "absent.csv"),
        (["--data", "short.csv"], "reaches outside the data"),
    ],
)
def test_bad_options_are_explained(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_station(synthetic_station(1, 2014, 2015), "short.csv")
    with pytest.raises(SystemExit, match="2"):
        dgp_speed.main(arguments)
    assert message in capsys.readouterr().err


def test_peak_memory_is_the_commands_own():
    idle = peak_megabytes([sys.executable, "-c", "pass"])
    busy = peak_megabytes([sys.executable, "-c", "b'x' * 100_000_000"])
    assert idle < 50
    assert busy - idle == pytest.approx(100, abs=15)


def test_a_failed_command_gives_no_figure():
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        peak_megabytes([sys.executable, "-c", "1 / 0"])
