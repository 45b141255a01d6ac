"""Following a submitted job from any machine that reaches the Jobs port."""

import os
import re
import tempfile
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import pyarrow as pa

from ...cluster import ClusterError
from ...cluster.jobs.client import Jobs, Submission
from ...runtime.errors import InputError
from ...runtime.progress import Progress
from ...storage.folders import locked
from .log import JobStatus
from .results_archive import other_work, read_receipt, unpack

PROGRAM = "evoray.studies.jobs.program"

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")

# The state of a job whose log tells of no end, by Ray's word for it.
_SILENT = {"pending": "running", "running": "running", "stopped": "stopped"}


@dataclass(frozen=True)
class Job:
    """A named sweep on the head whose Jobs URL is `address`. It outlasts each submission of it."""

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
        jobs = Jobs(self.address)
        if submission := jobs.latest().get(self.name):
            return status_of(jobs, self.name, submission)
        return JobStatus._of(self.name, self._stored_log(jobs), "interrupted")

    def logs(self) -> str:
        """What the job's last submission has printed."""
        jobs = Jobs(self.address)
        submission = jobs.latest().get(self.name)
        return jobs.log(submission.id) if submission else self._stored_log(jobs)

    def cancel(self) -> JobStatus:
        """Stop the job, and wait until it has. Finished runs are kept: `submit` does the rest."""
        jobs = Jobs(self.address)
        if submission := jobs.latest().get(self.name):
            jobs.stop(submission.id)
        return self.status()

    def pull(self, out: str | os.PathLike[str], *, progress: Progress | None = None) -> pa.Table:
        """Bring the runs that have ended to `out`, and return the table of `results.parquet`.

        It works at any time, and fetches only what is new. `sweep` can go on in the folder. One
        that holds other results is refused.
        """
        jobs, folder, progress = Jobs(self.address), Path(out), progress or Progress()
        arguments = ["parcel", self.name, *map(str, astuple(read_receipt(folder)))]
        with jobs.errand(PROGRAM, arguments) as (offer, errand):
            if offer["id"] is None:
                raise self._unknown()
            if "file" not in offer:
                raise other_work(folder)
            progress.note(f"Fetching {offer['size'] / 1e6:,.1f} MB.")
            with locked(folder), tempfile.TemporaryFile(dir=folder) as file:
                file.writelines(jobs.download(errand, offer["file"]))
                if file.tell() != offer["size"]:
                    raise ClusterError(f"The download from {jobs.url} broke off. Pull again.")
                return unpack(file, folder)

    def _stored_log(self, jobs: Jobs) -> str:
        with jobs.errand(PROGRAM, ["log", self.name]) as (log, _):
            if log is None:
                raise self._unknown()
            return log

    def _unknown(self) -> InputError:
        return InputError(
            f"The head at {self.address} holds no job named {self.name}. "
            "`evoray jobs status` without a name lists them."
        )


def list_jobs(address: str) -> list[JobStatus]:
    """The status of every job on the head whose Jobs URL is `address`, in order of name."""
    jobs = Jobs(address)
    # A head that has been restarted knows its earlier jobs only by their folders.
    with jobs.errand(PROGRAM, ["stored"]) as (stored, _):
        found = {each["name"]: JobStatus(**each) for each in stored}
    found |= {name: status_of(jobs, name, each) for name, each in jobs.latest().items()}
    return [found[name] for name in sorted(found)]


def status_of(jobs: Jobs, name: str, submission: Submission) -> JobStatus:
    """A submission's status: its own last word, or Ray's if it died without one."""
    log = jobs.log(submission.id)
    status = JobStatus._of(name, log, _SILENT.get(submission.state, "failed"))
    if status.state != "failed" or status.error:
        return status
    if status.total or (submission.exit_status or 0) < 0:
        cause = submission.message.partition(", last available logs")[0]
        return replace(status, error=f"Its process died, perhaps for lack of memory. {cause}")
    return replace(status, error=str(jobs.breakdown(submission, log)))
