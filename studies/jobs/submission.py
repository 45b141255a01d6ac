"""Sending a study to a cluster's head, where it is swept unattended."""

import hashlib
import json
import math
import os
import re
import time
from pathlib import Path

from ...cluster.jobs.client import JobsClient
from ...runtime.errors import ClusterError, InputError
from ...runtime.options import command_line_flags
from ...runtime.progress import Progress
from ...runtime.wording import some_of
from ..sweeps.given import StudyLike
from ..sweeps.preflight import check_without_fitting
from ..sweeps.study import read_study
from .control import PROGRAM, Job, require_ended, status_of
from .package import package_study
from .status import BAD_INPUT

TRIAL_WAIT_SECONDS = 60.0


def submit(
    study: StudyLike,
    address: str,
    *,
    name: str | None = None,
    redo_stale: bool = False,
    progress: Progress | None = None,
) -> Job:
    """Check a study, send it with its data and plug-ins to the Jobs URL `address`, and return.

    The job's name, which by default follows from the study file's path, is the key to its results
    on the head: submitting under it again does only what is missing. Jobs run one at a time, in
    order. If this one need not queue, `submit` waits up to a minute for its trial run on a worker,
    and raises what stops it in that time. `redo_stale` is as for `sweep`.
    """
    progress, parsed = progress or Progress(), read_study(study)
    if objects := [*parsed.given.models, *parsed.given.data]:
        raise InputError(
            f"A job is sent as files, so it cannot hold {some_of(objects)}. Name each class as "
            '"FILE.py:Name" and each table by its path, or call sweep with the cluster\'s address.'
        )
    job = Job(_default_name(parsed.path) if name is None else name, address)
    client = JobsClient(address)
    require_ended(client, job.name)
    check_without_fitting(parsed, progress)
    arguments = ["run", job.name, json.dumps(command_line_flags())]
    if redo_stale:
        arguments.append(json.dumps({"redo_stale": True}))
    id = client.submit(PROGRAM, arguments, job.name, package_study(parsed))
    progress.note(f"Sent as {job.name}. Waiting for it to start; Ctrl-C leaves it running.")
    _await_start(client, job.name, id, progress)
    return job


def _await_start(client: JobsClient, name: str, id: str, progress: Progress) -> None:
    deadline, noted = math.inf, None
    for submission in client.watch(id):
        status = status_of(client, name, submission)
        if status.total:
            return
        if status.note and status.note != noted:
            progress.note(noted := status.note)
        if status.state == "queued":
            return
        if submission.state == "running":
            deadline = min(deadline, time.monotonic() + TRIAL_WAIT_SECONDS)
        overdue = time.monotonic() > deadline
        # A plug-in's thread can keep a job's process alive after it has reported its failure.
        if submission.ended or (overdue and status.state != "starting"):
            kind = InputError if submission.exit_status == BAD_INPUT else ClusterError
            cause = status.error or "It was cancelled."
            raise kind(f"The job {name} did not start. On the head: {cause}")
        if overdue:
            progress.note("Its runs have not begun yet. The job goes on: see its status.")
            return


def _default_name(study: Path) -> str:
    """Most studies are called study.toml, so the whole path tells them apart."""
    stem = re.sub(r"[^A-Za-z0-9]+", "-", study.stem).strip("-")[:40] or "study"
    return f"{stem}-{hashlib.sha256(os.fsencode(study.resolve())).hexdigest()[:6]}"
