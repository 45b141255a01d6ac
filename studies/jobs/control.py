"""Following a submitted job from any machine that reaches the Jobs port."""

import json
import os
import re
import tempfile
from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path

import pyarrow as pa

from ...cluster.jobs.client import JobsClient, Submission
from ...runtime.errors import ClusterError, InputError
from ...runtime.options import option
from ...runtime.progress import Progress
from ...runtime.wording import counted
from ...storage.documents import check_format
from ...storage.folders import locked
from .log import status_in_log
from .status import UNDER_WAY, JobStatus, ended, parse_status

PROGRAM = "evoray.studies.jobs.program"

# How a head of evoray's first release is asked for its folders' statuses, and marks its answer.
_FIRST_RELEASE_LIST = ("evoray.studies.job_program", ["stored"], "evoray answer: ")

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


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
        if stored := _stored_statuses(client).get(self.name):
            return stored
        raise self._unknown_job_error()

    def logs(self) -> str:
        """What the job's last submission has printed."""
        client = JobsClient(self.address)
        if submission := client.latest_by_label().get(self.name):
            return client.log(submission.id)
        with client.remote_call(PROGRAM, ["log", self.name]) as (log, _):
            if log is None:
                raise self._unknown_job_error()
            return log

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
                table, receipt = unpack(file, folder, progress), read_receipt(folder)
        arguments = ["pulled", self.name, *map(str, astuple(receipt))]
        # The runs are here in any case. Without the receipt, `delete` only asks for another pull.
        with suppress(ClusterError), client.remote_call(PROGRAM, arguments):
            pass
        return table

    def delete(self, *, force: bool = False) -> None:
        """Remove the job, with its results, from the head. A job that is under way is refused.

        So is one with successful runs that were never pulled, unless `force` is given.
        """
        client = JobsClient(self.address)
        last = require_ended(client, self.name)
        with client.remote_call(PROGRAM, ["delete", self.name, json.dumps(force)]) as (result, _):
            if "error" in result:
                raise ClusterError(f"Cannot delete {self.name}. On the head: {result['error']}")
            if "unpulled" in result:
                raise InputError(
                    f"Deleting {self.name} would lose {counted(result['unpulled'], 'run')} that "
                    f"no pull has fetched. Pull first, or give {option('force', True)}."
                )
            if not (result["found"] or last):
                raise self._unknown_job_error()
        client.forget(self.name)

    def _unknown_job_error(self) -> InputError:
        return InputError(
            f"The head at {self.address} holds no job named {self.name}. "
            "`evoray jobs status` without a name lists them."
        )


def list_jobs(address: str) -> list[JobStatus]:
    """The status of every job on the head whose Jobs URL is `address`, in order of name."""
    client = JobsClient(address)
    found = _stored_statuses(client)
    for name, submission in client.latest_by_label().items():
        found[name] = status_of(client, name, submission)
    return [found[name] for name in sorted(found)]


def status_of(client: JobsClient, name: str, submission: Submission) -> JobStatus:
    """The status that a submission reports, or Ray's word if it ended without reporting that."""
    if (document := client.report(submission)) is None:
        status = status_in_log(name, client.log(submission.id))
    else:
        check_format(document, "status", f"{name}/job/status.json", "Submit the job again.")
        status = parse_status(document)
    if status.state not in UNDER_WAY or not submission.ended:
        return status
    if submission.state == "stopped":
        return ended(status, "stopped")
    if document or status.total or (submission.exit_status or 0) < 0:
        cause = submission.message.partition(", last available logs")[0]
        return ended(status, "failed", f"Its process died, perhaps for lack of memory. {cause}")
    return ended(status, "failed", str(client.crash_error(submission, client.log(submission.id))))


def require_ended(client: JobsClient, name: str) -> Submission | None:
    """A job's last submission, if Ray knows of one. A job that is under way is refused."""
    last = client.latest_by_label().get(name)
    if last and not last.ended:
        if (state := status_of(client, name, last).state) in UNDER_WAY:
            raise InputError(
                f"The job {name} is still {state}. Wait for it to end, or stop it with "
                "`evoray jobs cancel`, which keeps its finished runs."
            )
        client.stop(last.id)  # it has reported its end, but may still hold its folder's lock
    return last


def _stored_statuses(client: JobsClient) -> dict[str, JobStatus]:
    """A head that has been restarted knows its earlier jobs only by their folders."""
    try:
        with client.remote_call(PROGRAM, ["list"]) as (stored, _):
            pass
    except ClusterError as error:
        if "No module named 'evoray.studies.jobs'" not in str(error):
            raise
        with client.remote_call(*_FIRST_RELEASE_LIST) as (stored, _):
            pass
    return {each["name"]: parse_status(each) for each in stored}
