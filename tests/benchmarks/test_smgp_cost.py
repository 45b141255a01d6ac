"""The benchmark runs."""

import re

import pytest

from benchmarks import smgp_cost


@pytest.mark.bench
def test_a_dry_run_prints_both_times_and_their_ratio(capsys):
    smgp_cost.main(["--quick", "--seeds", "1"])
    assert re.search(r"^ +1 +[\d.]+ +[\d.]+\n\nAn SMGP run costs \d", capsys.readouterr().out, re.M)
