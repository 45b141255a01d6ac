"""The benchmark of growth runs, and counts what its cases do."""

from dataclasses import replace

import pytest

from benchmarks import growth


def test_a_sweep_is_charged_with_the_work_and_the_data_of_every_station(tmp_path):
    stations = growth.invented(1)
    one, two = (growth.written(tmp_path / str(count), stations * count) for count in (1, 2))
    case = growth.Case("rain-gp", one, population=20, generations=2, years=1)
    run = growth.measure(case, 1, one)
    sweep = growth.measure(replace(case, stations=two, sweep=True), 1, one)
    assert sweep.work == 2 * run.work > 0
    assert sweep.lags_MB == 2 * run.lags_MB > 0
    assert sweep.nodes == run.nodes


def test_ratios_are_of_the_large_case_to_the_base():
    base = growth.Costs(*[2.0] * len(growth.Costs._fields))._replace(peak_MB=0.0)
    ratios = growth.table("rows", base, base._replace(whole_s=19.0, peak_MB=1.0))[-1].split()
    assert ratios[1:3] == ["9.50", "1.00"] and ratios.count("-") == 1


@pytest.mark.bench
def test_a_dry_run_prints_every_size(capsys):
    growth.main(["--quick", "--seeds", "1"])
    printed = capsys.readouterr().out
    for size in ("rows", "population", "generations", "stations"):
        assert f"{size} ×10" in printed
