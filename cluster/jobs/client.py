"""A client of Ray's Jobs API: it starts a program on the head, and reads its status and log."""

import hashlib
import io
import json
import secrets
import shlex
import time
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import urlencode

from ...runtime.errors import ClusterError, InputError
from ...runtime.options import option
from ..node_info import NodeInfo
from .in_job import RESULT_PREFIX, report_name
from .port import JobsPort

POLL_SECONDS = 0.25

# How long Ray may take to start a program, and how long a program has to save when it is stopped.
START_SECONDS = 120.0
STOP_SECONDS = 60

# Ray's limit on one request.
PACKAGE_BYTES = 100 << 20

_LABEL = "evoray"
_DAY_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Submission:
    """Ray's record of one program. `state` is pending, running, stopped, succeeded or failed."""

    id: str
    label: str | None
    state: str
    message: str
    exit_status: int | None
    node: str | None

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> Self:
        return cls(
            record["submission_id"],
            (record.get("metadata") or {}).get(_LABEL),
            record["status"].lower(),
            record.get("message") or "",
            record.get("driver_exit_code"),
            record.get("driver_node_id"),
        )

    @property
    def ended(self) -> bool:
        return self.state not in ("pending", "running")


class JobsClient:
    """The Jobs API at `url`. Making one checks that it answers, and accepts our token."""

    def __init__(self, url: str) -> None:
        self._port = JobsPort(url)
        self.url = self._port.url

    def nodes(self) -> list[NodeInfo]:
        """The nodes now alive, without their versions."""
        query = "limit=10000&filter_keys=state&filter_predicates=%3D&filter_values=ALIVE"
        listed = self._port.call("GET", f"/api/v0/nodes?{query}")["data"]["result"]["result"]
        return [
            NodeInfo(
                node["node_name"],
                node["node_ip"],
                node["is_head_node"],
                int(node["resources_total"].get("CPU", 0)),
            )
            for node in listed
        ]

    def submit(
        self,
        module: str,
        arguments: Sequence[str],
        label: str | None = None,
        files: Mapping[str, bytes] | None = None,
    ) -> str:
        """Run a Python module on the head, in a folder that holds `files`, and return its id."""
        environment: dict[str, Any] = {"env_vars": {"RAY_JOB_STOP_WAIT_TIME_S": str(STOP_SECONDS)}}
        if files:
            environment["working_dir"] = self._upload(files)
        request = {
            "submission_id": f"evoray-{label or 'call'}-{secrets.token_hex(4)}",
            "entrypoint": "exec " + shlex.join(["python3", "-P", "-m", module, *arguments]),
            # Some clusters put drivers on any node. Every job must see the head's results folder.
            "entrypoint_resources": {"node:__internal_head__": 0.001},
            "runtime_env": environment,
            "metadata": {_LABEL: label} if label else {},
        }
        return self._port.call("POST", "/api/jobs/", request)["submission_id"]

    def latest_by_label(self) -> dict[str, Submission]:
        """For each label, the submission that is still running, or else the last to end."""
        found = sorted(self._submissions(), key=lambda submission: not submission.ended)
        return {submission.label: submission for submission in found if submission.label}

    def forget(self, label: str) -> None:
        """Delete Ray's records of the submissions with this label that have ended."""
        for submission in self._submissions():
            if submission.label == label and submission.ended:
                self._port.call("DELETE", f"/api/jobs/{submission.id}")

    def get(self, id: str) -> Submission:
        """A submission's current record."""
        return Submission.of(self._port.call("GET", f"/api/jobs/{id}"))

    def log(self, id: str) -> str:
        """All that a submission has printed."""
        return self._port.call("GET", f"/api/jobs/{id}/logs")["logs"]

    def report(self, submission: Submission) -> Any:
        """The JSON in a submission's `report_file`, or None if it has written none."""
        if submission.node is None:
            return None
        try:
            return self._port.call("GET", _log_file_path(submission, report_name(submission.id)))
        except ClusterError as error:
            if "file is not found" not in str(error):  # Ray's status for this is a plain 500
                raise
            return None

    def watch(self, id: str) -> Iterator[Submission]:
        """Poll a submission until it has ended."""
        deadline = time.monotonic() + START_SECONDS
        while True:
            yield (submission := self.get(id))
            if submission.ended:
                return
            if submission.state == "pending" and time.monotonic() > deadline:
                raise ClusterError(
                    f"The head at {self.url} has not started the job after {START_SECONDS:g} s. "
                    "See whether it is short of memory or disk space."
                )
            time.sleep(POLL_SECONDS)

    def stop(self, id: str) -> Submission:
        """Send SIGTERM, and wait for the end. After `STOP_SECONDS` Ray kills."""
        deadline = time.monotonic() + START_SECONDS + STOP_SECONDS
        while not (submission := self.get(id)).ended:
            if time.monotonic() > deadline:
                raise ClusterError(f"The head at {self.url} has not stopped the job. Try again.")
            # Ask again each time, since a job that is still being set up misses the request.
            self._port.call("POST", f"/api/jobs/{id}/stop")
            time.sleep(POLL_SECONDS)
        return submission

    @contextmanager
    def remote_call(
        self, module: str, arguments: Sequence[str], prefix: str = RESULT_PREFIX
    ) -> Iterator[tuple[Any, Submission]]:
        """Run a module until it calls `print_result`. It is stopped and deleted after the block."""
        id = self.submit(module, arguments)
        try:
            for _ in self.watch(id):
                _, found, rest = self.log(id).rpartition(f"\n{prefix}")
                if found and "\n" in rest:
                    yield json.loads(rest.partition("\n")[0]), self.get(id)
                    return
            raise self.crash_error(self.get(id), self.log(id))
        finally:
            with suppress(ClusterError):
                self.stop(id)
                self._port.call("DELETE", f"/api/jobs/{id}")

    def download(self, submission: Submission, name: str) -> Iterator[bytes]:
        """The blocks of a running submission's `downloadable_file`."""
        return self._port.stream("GET", _log_file_path(submission, name))

    def crash_error(self, submission: Submission, log: str) -> ClusterError:
        """The error for a program that ended without logging a result or an error."""
        last = (log if submission.exit_status else submission.message).strip().splitlines()[-1:]
        cause = last[0] if last else submission.state
        message = f"evoray could not run on the head at {self.url}: {cause}"
        if submission.exit_status == 127 or "No module named" in cause:
            message += "\nInstall this version of evoray for the `python3` on Ray's PATH there."
        return ClusterError(message)

    def _submissions(self) -> list[Submission]:
        records = self._port.call("GET", "/api/jobs/")
        # Of two that were sent at once, the later may be refused while the earlier does the work.
        records.sort(key=lambda record: record.get("end_time") or record["start_time"] or 0)
        return [Submission.of(record) for record in records if record.get("submission_id")]

    def _upload(self, files: Mapping[str, bytes]) -> str:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        package = buffer.getvalue()
        if len(package) >= PACKAGE_BYTES:
            raise InputError(
                f"The study's files take {len(package) >> 20} MiB when compressed, and Ray accepts "
                f"{PACKAGE_BYTES >> 20}. Submit the data in parts, all under one {option('name')}."
            )
        name = f"_ray_pkg_{hashlib.sha256(package).hexdigest()[:32]}.zip"
        self._port.call("PUT", f"/api/packages/gcs/{name}", package)
        return f"gcs://{name}"


def _log_file_path(submission: Submission, name: str) -> str:
    query = {"node_id": submission.node, "filename": name, "lines": -1, "timeout": _DAY_SECONDS}
    return f"/api/v0/logs/file?{urlencode(query)}"
