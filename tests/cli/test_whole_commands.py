"""Commands in processes of their own, most with a private Ray cluster."""

import ipaddress
import os
import re
import shutil
import signal
import subprocess

import pytest

from evoray.engine.checkpoint import CURRENT
from evoray.results.journal import read_journal
from tests.cli.commands import finished, invoke, run_arguments, started
from tests.cluster.processes import descendants, needs_proc, survivors
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until
from tests.studies.specimens import ISLANDS, Trap, snapshot, substance, sweep_here, write_study

pytestmark = [pytest.mark.full, needs_proc]

ADDRESS = re.compile(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]+)"')


def test_another_processor_type_compiles_once_and_gives_the_same_model(tmp_path):
    settings = {"population": 200, "generations": 10, "max_depth": 8, "islands": 2}
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert invoke(*run_arguments(tmp_path, "here", **settings)).exit_code == 0
    caches = []
    for out, hashes, notices in (("first", "1", 1), ("second", "2", 0)):
        arguments = run_arguments(tmp_path, out, **settings)
        status, errors = finished(*arguments, PYTHONHASHSEED=hashes, **generic)
        assert (status, errors.count("Compiling")) == (0, notices), errors
        assert substance(tmp_path / out) == substance(tmp_path / "here")
        caches.append(snapshot(tmp_path / "cache"))
    assert caches[0] == caches[1] != {}


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_a_local_command_connects_to_loopback_only_and_equals_one_in_process(tmp_path, command):
    trace, calls = tmp_path / "trace", "trace=bind,connect,sendto,sendmsg,sendmmsg"
    strace = ["strace", "-f", "--seccomp-bpf", "-s", "0", "-e", calls, "-o", trace]
    if not shutil.which("strace") or subprocess.run([*strace, "true"]).returncode:
        pytest.skip("needs strace, and permission to trace processes")
    arguments = run_arguments(tmp_path, population=80)
    if command == "sweep":
        arguments = ["sweep", write_study(tmp_path), "--out", tmp_path / "out"]
    status, errors = finished(*arguments, "--workers=2", wrapper=strace, PYTHONHASHSEED="3")
    assert status == 0, errors
    addresses = set(ADDRESS.findall(trace.read_text()))
    assert addresses and all(ipaddress.ip_address(each).is_loopback for each in addresses)
    assert invoke(*arguments, "--workers=0", "--out", tmp_path / "here").exit_code == 0
    assert substance(tmp_path / "out") == substance(tmp_path / "here")


def interrupt(trap, call, arguments, number):
    """Signal the command while a worker stands still in mid-generation. Give its standard error."""
    with started(*arguments) as program:
        trap.set(call, signal.SIGSTOP, spare=program.pid)
        wait_until(lambda: trap.sprung or program.poll() is not None, "a worker to stand still")
        family = descendants(program.pid)
        try:
            assert any("raylet" in member.command for member in family)
            os.killpg(program.pid, number)
            _, errors = program.communicate(timeout=PATIENCE_SECONDS)
            if number == signal.SIGKILL:
                wait_until(lambda: not survivors(family), "the cluster to end")
            else:
                assert program.returncode == 128 + number
                assert "Traceback" not in errors
            assert survivors(family) == []
        finally:
            for member in family:
                member.send(signal.SIGKILL)
    return errors


@pytest.mark.parametrize(
    ("name", "settings", "more"),
    [
        ("SIGINT", {"generations": 9}, []),
        ("SIGTERM", ISLANDS, []),
        ("SIGKILL", ISLANDS, ["--checkpoint-seconds=0"]),
    ],
)
def test_a_signalled_run_leaves_a_checkpoint_and_no_process(tmp_path, name, settings, more):
    trap = Trap(tmp_path)
    arguments = run_arguments(tmp_path, model=trap.model, **settings)
    interrupt(trap, 12, [*arguments, *more, "--workers=1"], signal.Signals[name])
    assert CURRENT in snapshot(tmp_path / "out")
    assert "Resuming" in invoke(*arguments).stderr
    invoke(*arguments, "--out", tmp_path / "whole")
    assert substance(tmp_path / "out") == substance(tmp_path / "whole")


def test_a_signalled_sweep_keeps_its_runs_and_leaves_no_process(tmp_path):
    trap, out = Trap(tmp_path), tmp_path / "out"
    study = write_study(tmp_path, models=[trap.model], seeds=3)
    interrupt(trap, 25, ["sweep", study, "--out", out, "--workers=1"], signal.SIGINT)
    assert 0 < len(list(read_journal(out))) < 6
    sweep_here(study)
    assert len(list(read_journal(out))) == 6
    sweep_here(study, tmp_path / "whole")
    assert substance(out) == substance(tmp_path / "whole")
