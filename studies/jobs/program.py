"""What runs on the head: a job's sweep, and the remote calls of `evoray jobs` and `doctor`.

Sweeps and archives are imported where they are used, so that a queued job stays small and the
other calls quick.
"""

import json
import sys
import time
import traceback
from contextlib import ExitStack, suppress
from dataclasses import asdict

from ...cluster import connect
from ...cluster.jobs.in_job import (
    cluster_address,
    downloadable_file,
    print_result,
    queue_folder,
    report_file,
    results_root,
)
from ...cluster.jobs.queue import in_turn
from ...cluster.node_info import query_nodes
from ...runtime.errors import DataError, EvorayError, InputError
from ...runtime.options import command_line, renamed
from ...runtime.signals import stop_on_signals
from ...runtime.wording import some_of
from ...storage.folders import locked
from .folder import JobFolder, remove_set_aside
from .log import JobLog
from .status import BAD_INPUT, FAILED, StatusFile

# How long an archive waits to be downloaded. A download that has begun may take longer.
_DOWNLOAD_WAIT_SECONDS = 600


def run_job(name: str, flags_json: str, options_json: str = "{}") -> int:
    """Queue, then sweep the study in the working folder. Failed runs leave the status at 0.

    Messages spell options as the submitter does, whose `command_line_flags` are in `flags_json`.
    """
    job, status = JobFolder(results_root() / name), StatusFile(name, report_file())
    log = JobLog(status, sys.stdout)

    def waiting(ahead: list[str]) -> None:
        log.note(f"Queued behind {some_of(ahead)}.")
        status.update(state="queued", place=len(ahead))

    with ExitStack() as stack:
        try:
            if (flags := json.loads(flags_json)) is not None:
                stack.enter_context(command_line(**flags))
            stack.enter_context(renamed(out="name"))  # the job's name chooses its folder
            stack.enter_context(stop_on_signals())
            stack.enter_context(locked(job.own))
            # Ray's copies of the log and the status are lost with the head.
            log.streams.append(stack.enter_context(job.log.open("w", errors="backslashreplace")))
            stack.enter_context(status).paths.append(job.status_file)
            log.note(f"The sweep's folder on the head is {job.sweep}.")
            status.write()
            job.register()
            stack.enter_context(in_turn(queue_folder(), name, waiting))
            status.update(state="starting", place=None, note=None)
            _sweep(job, log, **json.loads(options_json))
        except KeyboardInterrupt:
            log.end("stopped")
            return FAILED
        except (EvorayError, OSError) as error:
            log.end("failed", str(error))
            return BAD_INPUT if isinstance(error, InputError | DataError) else FAILED
        except Exception as error:
            log.end("failed", "".join(traceback.format_exception(error)).rstrip())
            return FAILED
        log.end("finished")
        return 0


def _sweep(job: JobFolder, log: JobLog, redo_stale: bool = False) -> None:
    from ..sweeps.execution import sweep
    from ..sweeps.study import read_study
    from .package import STUDY_FILE

    job.register(read_study(STUDY_FILE).varied)
    sweep(STUDY_FILE, job.sweep, address=cluster_address(), progress=log, redo_stale=redo_stale)


def list_stored_jobs() -> None:
    """Return the status of each job that has a folder, as if none were under way."""
    jobs = map(JobFolder, results_root().glob("[!.]*"))
    print_result([asdict(job.last_status()) for job in jobs if job.exists])


def read_stored_log(name: str) -> None:
    """Return a job's last log, or None."""
    job = JobFolder(results_root() / name)
    print_result(job.read_log() if job.exists else None)


def serve_archive(name: str, id: str, entries: str, sha256: str) -> None:
    """Return the sweep's id, or None. If the receipt is for that sweep, serve an archive too."""
    from .results_archive import Receipt, pack

    job = JobFolder(results_root() / name)
    stored = job.record()["id"] if job.exists else None
    if stored is None or id not in ("", stored):
        print_result({"id": stored})
        return
    with suppress(KeyboardInterrupt), stop_on_signals(), downloadable_file() as (path, file):
        pack(job, Receipt(id, int(entries), sha256), path)
        print_result({"id": stored, "file": file, "size": path.stat().st_size})
        time.sleep(_DOWNLOAD_WAIT_SECONDS)


def keep_receipt(name: str, id: str, entries: str, sha256: str) -> None:
    """Note which of a job's runs have reached a client."""
    JobFolder(results_root() / name).keep_receipt(id=id, entries=int(entries), sha256=sha256)
    print_result(None)


def delete_job(name: str, force_json: str) -> None:
    """Delete a job's folder. Return whether it was `found`, and what stood in the way, if any."""
    from .results_archive import unpulled_runs

    job, result = JobFolder(results_root() / name), {}
    if found := job.exists:
        try:
            with job.idle():
                if unpulled := 0 if json.loads(force_json) else unpulled_runs(job):
                    print_result({"found": True, "unpulled": unpulled})
                    return
                folder = job.set_aside()
            remove_set_aside(folder)
        except (EvorayError, OSError) as error:
            result["error"] = str(error)
    print_result({"found": found, **result})


def list_nodes() -> None:
    """Return each node and its versions."""
    with connect(address=cluster_address()):
        print_result([asdict(node) for node in query_nodes()])


_COMMANDS = {
    "run": run_job,
    "list": list_stored_jobs,
    "log": read_stored_log,
    "archive": serve_archive,
    "pulled": keep_receipt,
    "delete": delete_job,
    "nodes": list_nodes,
}

if __name__ == "__main__":
    sys.exit(_COMMANDS[sys.argv[1]](*sys.argv[2:]))
