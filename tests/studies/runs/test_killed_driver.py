"""SIGKILL before each file operation of a run and of a sweep, then a resume."""

import subprocess
import sys

import pytest

from evoray.results.journal import read_journal
from tests.cluster.waiting import PATIENCE_SECONDS
from tests.studies.runs.killed_program import work
from tests.studies.specimens import snapshot, substance, write_study


@pytest.mark.full
@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_a_driver_killed_at_any_moment_resumes_to_the_same_files(tmp_path, kind, pytestconfig):
    write_study(tmp_path, seeds=1)
    subprocess.run(
        [sys.executable, "-m", "tests.studies.runs.killed_program", kind, tmp_path],
        cwd=pytestconfig.rootpath,
        timeout=5 * PATIENCE_SECONDS,
        check=True,
    )
    attempts = [path for path in tmp_path.iterdir() if path.name.isdigit()]
    assert len(attempts) > 20
    expected = substance(tmp_path / "whole")
    for out in attempts:
        work(kind, out)
        assert substance(out) == expected, out
        assert [name for name in snapshot(out) if "draft" in name] == [], out
        assert len(list(read_journal(out))) == (2 if kind == "sweep" else 0), out
