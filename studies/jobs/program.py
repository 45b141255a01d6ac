"""What runs on the head: a job's sweep, and the errands of `evoray jobs` and `evoray doctor`."""

import sys
import time
import traceback
from contextlib import ExitStack, suppress
from dataclasses import asdict

from ...cluster import ClusterError, connect
from ...cluster.jobs.in_job import answer, offered, own_cluster, results_root
from ...cluster.survey import questioned_nodes
from ...runtime.errors import DataError, InputError
from ...runtime.signals import stop_on_signals
from ...storage.folders import locked
from ..sweeps.execution import sweep
from ..sweeps.study import read_study
from .folder import JobFolder
from .log import ERROR, FINISHED, STOPPED, JobLog, JobStatus
from .package import STUDY_FILE
from .results_archive import Receipt, pack

FAILED, BAD_INPUT = 1, 2

# How long a parcel waits to be fetched. A download that has begun outlasts it.
_OFFER_SECONDS = 600


def run_job(name: str) -> int:
    """Sweep the study in the working folder. Runs that fail are results, so the status is 0."""
    job, log = JobFolder(results_root() / name), JobLog(sys.stdout)
    with ExitStack() as stack:
        try:
            stack.enter_context(stop_on_signals())
            stack.enter_context(locked(job.own))
            # Ray's copy of the log is lost with the head.
            log.streams.append(stack.enter_context(job.log.open("w", errors="backslashreplace")))
            log.note(f"The sweep's folder on the head is {job.sweep}.")
            job.register(read_study(STUDY_FILE).varied)
            sweep(STUDY_FILE, job.sweep, address=own_cluster(), progress=log)
        except KeyboardInterrupt:
            log.note(STOPPED)
            return FAILED
        except (InputError, DataError) as error:
            log.note(ERROR + str(error).replace("--out", "--name"))
            return BAD_INPUT
        except (ClusterError, OSError) as error:
            log.note(ERROR + str(error))
            return FAILED
        except Exception as error:
            log.note(ERROR + "".join(traceback.format_exception(error)))
            return FAILED
        log.note(FINISHED)
        return 0


def tell_stored() -> None:
    """Answer with the status of each job that has a folder, as if none were running."""
    statuses = (JobStatus._of(job.sweep.name, _log(job), "interrupted") for job in _stored())
    answer([asdict(status) for status in statuses])


def tell_log(name: str) -> None:
    """Answer with a job's last log, or None."""
    job = JobFolder(results_root() / name)
    answer(_log(job) if job.exists else None)


def offer_parcel(name: str, id: str, entries: str, sha256: str) -> None:
    """Answer with the sweep's id, or None. If the receipt is that sweep's, offer a file too."""
    job = JobFolder(results_root() / name)
    stored = job.record()["id"] if job.exists else None
    if stored is None or id not in ("", stored):
        answer({"id": stored})
        return
    with suppress(KeyboardInterrupt), stop_on_signals(), offered() as (path, file):
        pack(job, Receipt(id, int(entries), sha256), path)
        answer({"id": stored, "file": file, "size": path.stat().st_size})
        time.sleep(_OFFER_SECONDS)


def tell_nodes() -> None:
    """Answer with each node and its versions."""
    with connect(address=own_cluster()):
        answer([asdict(node) for node in questioned_nodes()])


def _stored() -> list[JobFolder]:
    folders = map(JobFolder, sorted(results_root().glob("*")))
    return [job for job in folders if job.exists]


def _log(job: JobFolder) -> str:
    return job.log.read_text(errors="replace") if job.log.is_file() else ""


_TASKS = {
    "run": run_job,
    "stored": tell_stored,
    "log": tell_log,
    "parcel": offer_parcel,
    "nodes": tell_nodes,
}

if __name__ == "__main__":
    sys.exit(_TASKS[sys.argv[1]](*sys.argv[2:]))
