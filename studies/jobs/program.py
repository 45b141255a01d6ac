"""What runs on the head: a job's sweep, and the remote calls of `evoray jobs` and `doctor`."""

import json
import sys
import time
import traceback
from contextlib import ExitStack, suppress
from dataclasses import asdict

from ...cluster import connect
from ...cluster.jobs.in_job import cluster_address, downloadable_file, print_result, results_root
from ...cluster.node_info import query_nodes
from ...runtime.errors import DataError, EvorayError, InputError
from ...runtime.options import command_line, renamed
from ...runtime.signals import stop_on_signals
from ...storage.folders import locked
from ..sweeps.execution import sweep
from ..sweeps.study import read_study
from .folder import JobFolder
from .log import BAD_INPUT, ERROR, FAILED, FINISHED, STOPPED, JobLog, JobStatus
from .package import STUDY_FILE
from .results_archive import Receipt, pack

# How long an archive waits to be downloaded. A download that has begun may take longer.
_DOWNLOAD_WAIT_SECONDS = 600


def run_job(name: str, flags_json: str) -> int:
    """Sweep the study in the working folder. Runs that fail are results, so the status is 0.

    Messages spell options as the submitter does, whose `command_line_flags` are in `flags_json`.
    """
    job, log = JobFolder(results_root() / name), JobLog(sys.stdout)
    with ExitStack() as stack:
        try:
            if (flags := json.loads(flags_json)) is not None:
                stack.enter_context(command_line(**flags))
            stack.enter_context(renamed(out="name"))  # the job's name chooses its folder
            stack.enter_context(stop_on_signals())
            stack.enter_context(locked(job.own))
            # Ray's copy of the log is lost with the head.
            log.streams.append(stack.enter_context(job.log.open("w", errors="backslashreplace")))
            log.note(f"The sweep's folder on the head is {job.sweep}.")
            job.register(read_study(STUDY_FILE).varied)
            sweep(STUDY_FILE, job.sweep, address=cluster_address(), progress=log)
        except KeyboardInterrupt:
            log.note(STOPPED)
            return FAILED
        except (EvorayError, OSError) as error:
            log.note(ERROR + str(error))
            return BAD_INPUT if isinstance(error, InputError | DataError) else FAILED
        except Exception as error:
            log.note(ERROR + "".join(traceback.format_exception(error)))
            return FAILED
        log.note(FINISHED)
        return 0


def list_stored_jobs() -> None:
    """Return the status of each job that has a folder, as if none were running."""
    jobs = [job for job in map(JobFolder, results_root().glob("*")) if job.exists]
    statuses = (JobStatus._from_log(job.sweep.name, job.read_log(), "interrupted") for job in jobs)
    print_result([asdict(status) for status in statuses])


def read_stored_log(name: str) -> None:
    """Return a job's last log, or None."""
    job = JobFolder(results_root() / name)
    print_result(job.read_log() if job.exists else None)


def serve_archive(name: str, id: str, entries: str, sha256: str) -> None:
    """Return the sweep's id, or None. If the receipt is for that sweep, serve an archive too."""
    job = JobFolder(results_root() / name)
    stored = job.record()["id"] if job.exists else None
    if stored is None or id not in ("", stored):
        print_result({"id": stored})
        return
    with suppress(KeyboardInterrupt), stop_on_signals(), downloadable_file() as (path, file):
        pack(job, Receipt(id, int(entries), sha256), path)
        print_result({"id": stored, "file": file, "size": path.stat().st_size})
        time.sleep(_DOWNLOAD_WAIT_SECONDS)


def list_nodes() -> None:
    """Return each node and its versions."""
    with connect(address=cluster_address()):
        print_result([asdict(node) for node in query_nodes()])


_COMMANDS = {
    "run": run_job,
    "list": list_stored_jobs,
    "log": read_stored_log,
    "archive": serve_archive,
    "nodes": list_nodes,
}

if __name__ == "__main__":
    sys.exit(_COMMANDS[sys.argv[1]](*sys.argv[2:]))
