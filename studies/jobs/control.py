"""Following a submitted job from any machine that reaches the Jobs port."""

import os
import re
import tempfile
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import pyarrow as pa

from ...cluster.jobs.client import JobsClient, Submission
from ...runtime.errors import ClusterError, InputError
from ...runtime.progress import Progress
from ...storage.folders import locked
from .log import JobStatus

PROGRAM = "evoray.studies.jobs.program"

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")

# Our state for each of Ray's, for a job whose log has no line that says how it ended.
_STATE_WITHOUT_END_LINE = {"pending": "running", "running": "running", "stopped": "stopped"}


@dataclass(frozen=True)
class Job:
    """A named sweep on the head whose Jobs URL is `address`. It can be submitted many times."""

    name: str
    address: str

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise InputError(
                f"{self.name!r} is not a job's name. Use up to 64 letters, digits, dots, dashes "
                "and underscores, and begin with a letter or digit."
            )

    def status(self) -> JobStatus:
        """The state and progress of the job's last submission."""
        client = JobsClient(self.address)
        if submission := client.latest_by_label().get(self.name):
            return status_of(client, self.name, submission)
        return JobStatus._from_log(self.name, self._stored_log(client), "interrupted")

    def logs(self) -> str:
        """What the job's last submission has printed."""
        client = JobsClient(self.address)
        submission = client.latest_by_label().get(self.name)
        return client.log(submission.id) if submission else self._stored_log(client)

    def cancel(self) -> JobStatus:
        """Stop the job, and wait until it has. Finished runs are kept: `submit` does the rest."""
        client = JobsClient(self.address)
        if submission := client.latest_by_label().get(self.name):
            client.stop(submission.id)
        return self.status()

    def pull(self, out: str | os.PathLike[str], *, progress: Progress | None = None) -> pa.Table:
        """Bring the runs that have ended to `out`, and return the table of `results.parquet`.

        It works at any time, and fetches only what is new. `sweep` can go on in the folder. One
        that holds other results is refused.
        """
        from .results_archive import foreign_folder_error, read_receipt, unpack  # slow to import

        client, folder, progress = JobsClient(self.address), Path(out), progress or Progress()
        arguments = ["archive", self.name, *map(str, astuple(read_receipt(folder)))]
        with client.remote_call(PROGRAM, arguments) as (archive, submission):
            if archive["id"] is None:
                raise self._unknown_job_error()
            if "file" not in archive:
                raise foreign_folder_error(folder)
            progress.note(f"Fetching {archive['size'] / 1e6:,.1f} MB.")
            with locked(folder), tempfile.TemporaryFile(dir=folder) as file:
                file.writelines(client.download(submission, archive["file"]))
                if file.tell() != archive["size"]:
                    raise ClusterError(f"The download from {client.url} broke off. Pull again.")
                return unpack(file, folder)

    def _stored_log(self, client: JobsClient) -> str:
        with client.remote_call(PROGRAM, ["log", self.name]) as (log, _):
            if log is None:
                raise self._unknown_job_error()
            return log

    def _unknown_job_error(self) -> InputError:
        return InputError(
            f"The head at {self.address} holds no job named {self.name}. "
            "`evoray jobs status` without a name lists them."
        )


def list_jobs(address: str) -> list[JobStatus]:
    """The status of every job on the head whose Jobs URL is `address`, in order of name."""
    client = JobsClient(address)
    # A head that has been restarted knows its earlier jobs only by their folders.
    with client.remote_call(PROGRAM, ["list"]) as (stored, _):
        found = {each["name"]: JobStatus(**each) for each in stored}
    for name, submission in client.latest_by_label().items():
        found[name] = status_of(client, name, submission)
    return [found[name] for name in sorted(found)]


def status_of(client: JobsClient, name: str, submission: Submission) -> JobStatus:
    """A submission's status from its log, or from Ray's record if it died without logging why."""
    log = client.log(submission.id)
    status = JobStatus._from_log(name, log, _STATE_WITHOUT_END_LINE.get(submission.state, "failed"))
    if status.state != "failed" or status.error:
        return status
    if status.total or (submission.exit_status or 0) < 0:
        cause = submission.message.partition(", last available logs")[0]
        return replace(status, error=f"Its process died, perhaps for lack of memory. {cause}")
    return replace(status, error=str(client.crash_error(submission, log)))
