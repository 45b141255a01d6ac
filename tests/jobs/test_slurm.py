"""The example batch script on a real Slurm of two machines, across its time limit."""

import json
import os
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from evoray.studies import sweep
from tests.cluster.waiting import wait_until
from tests.jobs.machines import DISK, Network, obstacle
from tests.jobs.test_two_nodes import RUNS, SLOW_START, write_project
from tests.studies.specimens import substance

pytestmark = pytest.mark.bench

SCRIPT = Path(__file__).resolve().parents[2] / "examples/clusters/sweep.sbatch"
PROGRAMS = {
    name: shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    for name in ("munged", "slurmctld", "slurmd", "sbatch")
}

CONFIGURATION = f"""\
ClusterName=test
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket={DISK}/munge.socket,cred_expire=30
StateSaveLocation={DISK}/state
SlurmdSpoolDir={DISK}/spool
SlurmctldPidFile={DISK}/slurmctld.pid
SlurmdPidFile={DISK}/slurmd.pid
MailProg=/bin/true
MessageTimeout=60
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=head,second CPUs=1 RealMemory=2000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def slurm(tmp_path):
    """The two machines, and a function that runs one of Slurm's commands on the first."""
    if not all(PROGRAMS.values()):
        pytest.skip("needs Debian's slurmctld, slurmd, slurm-client and munge")
    if reason := obstacle():
        pytest.skip(reason)
    (tmp_path / "slurm.conf").write_text(CONFIGURATION)
    # This version's plug-in leaves the host's control groups alone unless it is used.
    (tmp_path / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (tmp_path / "munge.key").write_bytes(os.urandom(128))
    (tmp_path / "munge.key").chmod(0o600)
    found = {"SLURM_CONF": str(tmp_path / "slurm.conf")}
    with Network(tmp_path) as network:
        machines = [network.boot("head"), network.boot("second")]
        for machine in machines:
            files = [f"--{kind}-file={DISK}/munge.{kind}" for kind in ("log", "pid", "seed")]
            files += [f"--socket={DISK}/munge.socket", f"--key-file={tmp_path}/munge.key"]
            machine.start(PROGRAMS["munged"], "--foreground", "--force", *files)
            wait_until((machine.disk / "munge.socket").exists, "munge")
        machines[0].start(PROGRAMS["slurmctld"], "-D", **found)
        for machine in machines:
            machine.start(PROGRAMS["slurmd"], "-D", **found)

        def command(*words, **variables):
            done = machines[0].run(*words, **found, **variables)
            assert done.returncode == 0, done.stderr
            return done.stdout.strip()

        wait_until(lambda: command("sinfo", "-h", "-o", "%D %T") == "2 idle", "Slurm", every=1)
        yield machines, command


def test_a_sweep_uses_both_nodes_and_resumes_after_its_time_limit(slurm, tmp_path):
    machines, command = slurm
    study, out, log = write_project(tmp_path), tmp_path / "out", tmp_path / "log"
    temporary = DISK / "tmp" / ("long-" * 20)
    for machine in machines:
        (machine.disk / "gate").write_text("2")
        machine.must("mkdir", temporary)
    variables = SLOW_START | {"GATE": str(DISK / "gate"), "TMPDIR": str(temporary)}
    variables |= {"RAY_raylet_start_wait_time_s": "120"}
    flags = ["--parsable", f"--output={log}", "--time=60", "--signal=B:USR1@3000"]
    job = command("sbatch", *flags, SCRIPT, study, "--out", out, **variables)

    def wait_for(condition, what):
        def state():
            fields = command("scontrol", "--oneliner", "show", "job", job).split()
            found = dict(field.partition("=")[::2] for field in fields)
            assert found["JobState"] not in ("FAILED", "TIMEOUT"), log.read_text()
            return found

        wait_until(lambda: condition(state()), what, every=1, seconds=600)

    wait_for(lambda _: all((m.disk / "gate.held").exists() for m in machines), "both to be busy")
    command("scontrol", "update", f"JobId={job}", "TimeLimit=45")  # within the signal's reach
    wait_for(lambda job: job["JobState"] == "PENDING", "the job to return to the queue")
    before = (out / "journal.jsonl").read_text()
    assert 0 < pq.read_metadata(out / "results.parquet").num_rows < RUNS
    assert not [p for m in machines for p in m.processes() if "/ray/" in p.command]

    for machine in machines:
        (machine.disk / "gate").unlink()
    command("scontrol", "update", f"JobId={job}", "TimeLimit=60")
    wait_for(lambda job: (job["JobState"], job["Restarts"]) == ("COMPLETED", "1"), "the end")
    journal = (out / "journal.jsonl").read_text()
    assert journal.startswith(before)
    assert sum("row" in json.loads(line) for line in journal.splitlines()) == RUNS
    assert "Killed" not in log.read_text()
    sweep(study, tmp_path / "undisturbed", workers=0)
    assert substance(out) == substance(tmp_path / "undisturbed")
