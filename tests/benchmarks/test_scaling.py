"""The scaling benchmarks run."""

import re

import pytest

from benchmarks import driver_scale, scaling
from benchmarks.harness.stopwatch import Stopwatch


def test_a_stopwatch_counts_from_the_first_report_to_the_last():
    watch = Stopwatch()
    for done in (3, 4, 10):
        watch.advance(done, 10, "run", "")
    assert watch.timing.steps == 7


@pytest.mark.bench
def test_a_dry_run_prints_every_level_and_the_drivers_costs(capsys):
    scaling.main(["--quick", "--seeds", "1"])
    printed = capsys.readouterr().out
    for level in ("sweep", "4 islands", "shards"):
        assert re.search(rf"^{level}( +[\d.]+){{5}} ms .* cores$", printed, re.M)


@pytest.mark.bench
def test_a_dry_run_prints_the_costs_of_the_driver_and_the_writer(capsys):
    driver_scale.main(["--quick"])
    printed = capsys.readouterr().out
    assert printed.startswith("250 runs")
    for process in ("driver", "writer"):
        assert re.search(rf"^{process} +[\d.]+ +[\d,]+ +[1-9]\d* +[1-9]\d*$", printed, re.M)
