"""The benchmark of the guard's cost runs."""

import pytest

from benchmarks import guarded_cost


@pytest.mark.bench
def test_a_dry_run_gives_a_ratio_of_two_times(capsys):
    guarded_cost.main(["--quick"])
    model, *numbers = capsys.readouterr().out.splitlines()[-1].split()
    assert model == "dgp" and len(numbers) == 3 and min(map(float, numbers)) > 0
