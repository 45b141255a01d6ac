"""A full disk gets a clear error, spoils nothing, and can be resumed from."""

import contextlib
import resource
import shutil
import subprocess

import pandas as pd
import pytest

from evoray.engine.checkpoint import CURRENT
from evoray.results.journal import read_journal
from tests.cli.commands import finished, invoke, run_arguments
from tests.studies.specimens import snapshot, substance, write_study

# Works on a copy of the folder $1, on a disk with $2 KB to spare, and leaves the outcome in $1.
SMALL_DISK = """
folder=$1 spare=$2; shift 2
mv "$folder" "$folder.before" && mkdir "$folder" && mount -t tmpfs tmpfs "$folder" || exit 99
cp -a "$folder.before/." "$folder"
mount -o remount,size=$(($(du -sk "$folder" | cut -f1) + spare))k "$folder" || exit 99
"$@"; status=$?
cp -a "$folder" "$folder.after" && umount "$folder" && mv -T "$folder.after" "$folder"
exit $status
"""


@contextlib.contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def under_a_limit(arguments, out, kilobytes):
    with files_limited_to(kilobytes << 10):
        done = invoke(*arguments)
    return done.exit_code, done.stderr


def on_a_small_disk(arguments, out, kilobytes):
    probe = ["unshare", "-m", "mount", "-t", "tmpfs", "tmpfs", out]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs root, to mount a small disk")
    wrapper = ["unshare", "-m", "sh", "-c", SMALL_DISK, "sh", out, kilobytes]
    return finished(*arguments, wrapper=wrapper)


def assert_explained(status, errors):
    assert status == 1 and "Traceback" not in errors
    assert errors.splitlines()[-1].startswith("Error: ")
    assert "space" in errors.splitlines()[-1]


@pytest.fixture(params=[under_a_limit, pytest.param(on_a_small_disk, marks=pytest.mark.full)])
def cramped(request):
    return request.param


def test_a_run_keeps_its_earlier_files(tmp_path, cramped):
    out = tmp_path / "out"
    assert invoke(*run_arguments(tmp_path)).exit_code == 0
    before, longer = snapshot(out), run_arguments(tmp_path, generations=6)
    status, errors = cramped(longer, out, 4)
    assert_explained(status, errors)
    assert snapshot(out) == before and CURRENT in before

    assert invoke(*longer).exit_code == 0
    invoke(*longer, "--out", tmp_path / "whole")
    assert substance(out) == substance(tmp_path / "whole")


def test_a_sweep_keeps_its_earlier_runs(tmp_path, cramped):
    out = tmp_path / "out"
    arguments = ["sweep", write_study(tmp_path, seeds=1), "--out", out, "--workers=0"]
    assert invoke(*arguments).exit_code == 0
    before = snapshot(out / "runs")
    write_study(tmp_path, seeds=5)
    # Room for one run's files, and not for the journal of all.
    assert_explained(*cramped(arguments, out, 44))
    assert before.items() <= snapshot(out / "runs").items()
    assert 2 < len(list(read_journal(out))) < 10
    assert set(pd.read_parquet(out / "results.parquet").status) == {"ok"}

    assert invoke(*arguments).exit_code == 0
    invoke(*arguments, "--out", tmp_path / "whole")
    assert substance(out) == substance(tmp_path / "whole")
