"""A sweep whose own node dies ends with one message, and with its finished runs in the table."""

import os
import signal
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from evoray.cluster.raylet import LOST
from tests.cluster.processes import descendants, needs_proc, survivors
from tests.cluster.standalone import CREDENTIALS, standalone_head
from tests.cluster.test_nodes import IMPORTS
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until
from tests.jobs.test_two_nodes import write_project

pytestmark = [pytest.mark.full, needs_proc]


def lose_raylet(folder, number, flags, variables, others=()):
    """Send the signal to a running sweep's raylet, and return the sweep's standard error."""
    study, journal = write_project(folder, seeds=100_000), folder / "out/journal.jsonl"
    command = [sys.executable, "-P", "-m", "evoray.cli", "sweep", study, "--out", journal.parent]
    with subprocess.Popen(
        [*command, *flags], env=os.environ | variables, stderr=subprocess.PIPE, text=True
    ) as driver:
        try:
            wait_until(
                lambda: driver.poll() or (journal.exists() and journal.read_text().count("\n") > 3)
            )
            assert driver.returncode is None, driver.stderr.read()
            family = descendants(driver.pid)
            (raylet,) = [p for p in [*family, *others] if p.command.split()[0].endswith("/raylet")]
            raylet.send(number)
            printed = driver.communicate(timeout=PATIENCE_SECONDS)[1]
        finally:
            driver.kill()
    wait_until(lambda: not survivors(family), "the sweep's processes to end")
    assert driver.returncode == 1
    assert printed.count("Error") == printed.count(LOST) == 1, printed
    statuses = pq.read_table(journal.with_name("results.parquet"))["status"].to_pylist()
    assert statuses == ["ok"] * (journal.read_text().count("\n") - 1)
    return printed


def test_a_private_clusters_raylet_is_killed(tmp_path):
    printed = lose_raylet(tmp_path, signal.SIGKILL, ["--workers=1"], {"RAY_ADDRESS": "no port"})
    assert "RAY_ADDRESS" in printed
    assert "Finished runs are kept" in printed  # so the sweep itself raised the error


def test_a_joined_clusters_raylet_shuts_down(tmp_path):
    with standalone_head(cpus=1, RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S="0", **IMPORTS) as head:
        variables = CREDENTIALS | {"RAY_ADDRESS": head.address}
        printed = lose_raylet(tmp_path, signal.SIGTERM, [], variables, head.processes())
    assert f"{head.address}, which RAY_ADDRESS names" in printed
