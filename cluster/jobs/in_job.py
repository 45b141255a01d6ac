"""Ray's Jobs API from the inside: what a program on the head has, and how it answers."""

import json
import os
import pwd
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..driver import alive_records, head_records

ANSWER_MARK = "evoray answer: "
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


def own_cluster() -> str:
    """The address of the cluster that runs this program. Its workers are spared the job's files."""
    config = json.loads(os.environ.get(_JOB_CONFIG, "{}"))
    os.environ[_JOB_CONFIG] = json.dumps(config | {"runtime_env": {}})
    return os.environ["RAY_ADDRESS"]


def answer(value: object) -> None:
    """Give the caller of `Jobs.errand` a JSON value."""
    print(f"\n{ANSWER_MARK}{json.dumps(value)}", flush=True)


@contextmanager
def offered() -> Iterator[tuple[Path, str]]:
    """An empty file, and the name by which `Jobs.download` gets it until the block ends.

    It lies among the head's logs, since those are the only files that the Jobs port streams.
    """
    with head_records(own_cluster()) as gcs:
        head = next(node for node in alive_records(gcs) if node.is_head_node)
    logs = Path(head.session_dir) / "logs"
    with tempfile.TemporaryDirectory(prefix="evoray-", dir=logs) as folder:
        path = Path(folder) / "offer"
        path.touch()
        yield path, str(path.relative_to(logs))
