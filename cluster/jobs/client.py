"""Ray's Jobs API from the outside: starting a program on the head, and hearing from it."""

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

from ...runtime.errors import InputError
from ..errors import ClusterError
from ..survey import Node
from .in_job import ANSWER_MARK
from .port import JobsPort, RequestFailed

POLL_SECONDS = 0.25

# How long Ray may take to start a program, and how long that has to save when it is stopped.
START_SECONDS = 120.0
STOP_SECONDS = 60

# Ray's limit on one request.
PACKAGE_BYTES = 100 << 20

_LABEL = "evoray"
_DOWNLOAD_SECONDS = 24 * 3600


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


class Jobs:
    """The Jobs API at `url`. Making one checks that it answers, and lets us in."""

    def __init__(self, url: str) -> None:
        self._port = JobsPort(url)
        self.url = self._port.url
        try:
            about = self._port.call("GET", "/api/version")
        except RequestFailed as error:
            raise (error if error.status >= 500 else self._port.stranger()) from None
        if not isinstance(about, dict) or "ray_version" not in about:
            raise self._port.stranger()

    def nodes(self) -> list[Node]:
        """The nodes now alive, without their versions."""
        query = "limit=10000&filter_keys=state&filter_predicates=%3D&filter_values=ALIVE"
        listed = self._port.call("GET", f"/api/v0/nodes?{query}")["data"]["result"]["result"]
        return [
            Node(
                node["node_name"],
                node["node_ip"],
                node["is_head_node"],
                int(node["resources_total"].get("CPU", 0)),
            )
            for node in listed
        ]

    def start(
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
            "submission_id": f"evoray-{label or 'errand'}-{secrets.token_hex(4)}",
            "entrypoint": "exec " + shlex.join(["python3", "-P", "-m", module, *arguments]),
            # Some clusters put drivers on any node. Results must be where the next one looks.
            "entrypoint_resources": {"node:__internal_head__": 0.001},
            "runtime_env": environment,
            "metadata": {_LABEL: label} if label else {},
        }
        return self._port.call("POST", "/api/jobs/", request)["submission_id"]

    def latest(self) -> dict[str, Submission]:
        """For each label, its submission that is under way, or else its last."""
        records = sorted(self._port.call("GET", "/api/jobs/"), key=lambda r: r["start_time"] or 0)
        found = [Submission.of(record) for record in records if record.get("submission_id")]
        found.sort(key=lambda submission: not submission.ended)
        return {submission.label: submission for submission in found if submission.label}

    def look(self, id: str) -> Submission:
        """A submission as it now stands."""
        return Submission.of(self._port.call("GET", f"/api/jobs/{id}"))

    def log(self, id: str) -> str:
        """All that a submission has printed."""
        return self._port.call("GET", f"/api/jobs/{id}/logs")["logs"]

    def watch(self, id: str) -> Iterator[tuple[Submission, str]]:
        """A submission and its log, again and again until it has ended."""
        deadline = time.monotonic() + START_SECONDS
        while True:
            submission = self.look(id)  # first, so that the log of one that has ended is whole
            yield submission, self.log(id)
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
        while not (submission := self.look(id)).ended:
            if time.monotonic() > deadline:
                raise ClusterError(f"The head at {self.url} has not stopped the job. Try again.")
            # Each time, since a job that is still being set up does not hear it.
            self._port.call("POST", f"/api/jobs/{id}/stop")
            time.sleep(POLL_SECONDS)
        return submission

    @contextmanager
    def errand(self, module: str, arguments: Sequence[str]) -> Iterator[tuple[Any, Submission]]:
        """Run a module until it has given its `answer`. Ray forgets it when the block ends."""
        id = self.start(module, arguments)
        try:
            yield self._answer(id)
        finally:
            with suppress(ClusterError):
                self.stop(id)
                self._port.call("DELETE", f"/api/jobs/{id}")

    def download(self, submission: Submission, name: str) -> Iterator[bytes]:
        """The blocks of a file that a running submission has `offered`."""
        query = {"node_id": submission.node, "filename": name, "lines": -1}
        return self._port.stream(
            "GET", f"/api/v0/logs/file?{urlencode(query)}&timeout={_DOWNLOAD_SECONDS}"
        )

    def breakdown(self, submission: Submission, log: str) -> ClusterError:
        """The error for a program that ended without a word of its own."""
        last = (log if submission.exit_status else submission.message).strip().splitlines()[-1:]
        said = last[0] if last else submission.state
        missing = submission.exit_status == 127 or "No module named" in said
        return ClusterError(
            f"evoray could not run on the head at {self.url}: {said}"
            + "\nInstall this version of evoray for the `python3` on Ray's PATH there." * missing
        )

    def _answer(self, id: str) -> tuple[Any, Submission]:
        for _, log in self.watch(id):
            _, mark, rest = log.rpartition(f"\n{ANSWER_MARK}")
            if mark and "\n" in rest:
                return json.loads(rest.partition("\n")[0]), self.look(id)
        raise self.breakdown(self.look(id), self.log(id))

    def _upload(self, files: Mapping[str, bytes]) -> str:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in files.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        package = buffer.getvalue()
        if len(package) >= PACKAGE_BYTES:
            raise InputError(
                f"The study's files take {len(package) >> 20} MiB when compressed, and Ray accepts "
                f"{PACKAGE_BYTES >> 20}. Submit some of the data at a time under one --name."
            )
        name = f"_ray_pkg_{hashlib.sha256(package).hexdigest()[:32]}.zip"
        self._port.call("PUT", f"/api/packages/gcs/{name}", package)
        return f"gcs://{name}"
