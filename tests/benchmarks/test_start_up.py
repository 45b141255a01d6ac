"""The benchmark of start-up runs."""

import pytest

from benchmarks import start_up


@pytest.mark.bench
def test_a_dry_run_splits_the_time_of_a_run(capsys):
    start_up.main(["--quick", "--seeds", "1"])
    *_, run, other = capsys.readouterr().out.splitlines()
    whole, search, rest = map(float, run.split()[-3:])
    assert run.startswith("run dgp") and other.startswith("--help")
    assert rest > 0 and whole == pytest.approx(search + rest, abs=0.02)


def test_a_command_that_fails_is_not_timed(tmp_path):
    with pytest.raises(RuntimeError, match="No such command"):
        start_up.seconds_to_exit(["walk"], tmp_path, {})
