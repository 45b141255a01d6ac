"""The scaling benchmark runs."""

import re

import pytest

from benchmarks import scaling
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
    assert re.search(r"^4 +\d+ +[\d.]+ +[\d,]+$", printed, re.M)
