"""What a program that runs as a Ray job uses: its cluster, its folders, and its way to reply."""

import json
import os
import pwd
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..driver import gcs_client, live_node_records

RESULT_PREFIX = "evoray result: "
RESULTS_VARIABLE = "EVORAY_RESULTS"

_JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"


def results_root() -> Path:
    """The folder in which this machine, as a head, keeps the sweeps of its jobs."""
    if named := os.environ.get(RESULTS_VARIABLE):
        return Path(named).absolute()
    # The account's home: a head's own HOME is private, and may be temporary.
    try:
        return Path(pwd.getpwuid(os.getuid()).pw_dir) / "evoray-results"
    except KeyError:
        return Path.home() / "evoray-results"


def cluster_address() -> str:
    """The address of this job's cluster. Workers will not get the job's files."""
    config = json.loads(os.environ.get(_JOB_CONFIG, "{}"))
    os.environ[_JOB_CONFIG] = json.dumps(config | {"runtime_env": {}})
    return os.environ["RAY_ADDRESS"]


def report_name(submission_id: str) -> str:
    """The path of a submission's `report_file` within the head's logs."""
    return f"{submission_id}.json"


def report_file() -> Path:
    """Where a job that was sent with files writes what `JobsClient.report` reads."""
    id = json.loads(os.environ[_JOB_CONFIG])["metadata"]["job_submission_id"]
    return _session_folder() / "logs" / report_name(id)


def queue_folder() -> Path:
    """The queue of a job that was sent with files. Heads that share results share no queue."""
    return _session_folder() / "evoray-queue"


def _session_folder() -> Path:
    """Ray unpacks files in SESSION/runtime_resources/working_dir_files/PACKAGE.

    To ask Ray instead, a job would have to import it, and hold that memory while it waits.
    """
    return Path.cwd().parents[2]


def print_result(value: object) -> None:
    """Return a JSON value to the caller of `JobsClient.remote_call`, through the log."""
    print(f"\n{RESULT_PREFIX}{json.dumps(value)}", flush=True)


@contextmanager
def downloadable_file() -> Iterator[tuple[Path, str]]:
    """An empty file, and the name by which `JobsClient.download` gets it inside the block.

    It lies among the head's logs, since those are the only files that the Jobs port streams.
    """
    with gcs_client(cluster_address()) as gcs:
        head = next(node for node in live_node_records(gcs) if node.is_head_node)
    logs = Path(head.session_dir) / "logs"
    with tempfile.TemporaryDirectory(prefix="evoray-", dir=logs) as folder:
        path = Path(folder) / "download"
        path.touch()
        yield path, str(path.relative_to(logs))
