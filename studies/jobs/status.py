"""A job's status, and the file through which the job reports it."""

import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

from ...runtime.progress import SlowRun
from ...storage.documents import json_bytes, with_header
from ...storage.files import write_atomically

UNDER_WAY = ("queued", "starting", "running")
FAILED, BAD_INPUT = 1, 2  # the exit statuses of a job that reports an error

_WRITE_SECONDS = 1.0


@dataclass(frozen=True)
class JobStatus:
    """Where a job stands. `done` of its `total` runs have ended, and `failed` of those in failure.

    `state` is one of queued (`place` 1 is next), starting, running, finished (also if some runs
    failed), stopped, failed (`error` says why) and interrupted (the head went down). `total` is 0
    until the runs begin. `slow_runs` take far longer than their peers. `note` is the latest news
    since a run last ended, such as what the job is waiting for.
    """

    name: str
    state: str
    done: int = 0
    total: int = 0
    failed: int = 0
    seconds_left: int | None = None
    error: str | None = None
    place: int | None = None
    slow_runs: tuple[SlowRun, ...] = ()
    note: str | None = None


def parse_status(document: Mapping[str, Any]) -> JobStatus:
    """The status in a JSON object. Keys that later versions add are ignored."""
    slow_runs = tuple(SlowRun(**_known(SlowRun, run)) for run in document.get("slow_runs", ()))
    return JobStatus(**_known(JobStatus, {**document, "slow_runs": slow_runs}))


def ended(status: JobStatus, state: str, error: str | None = None) -> JobStatus:
    """The status with its counts, but with nothing that holds only while a job is under way."""
    return JobStatus(status.name, state, status.done, status.total, status.failed, error=error)


def _known(kind: type, keys: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: keys[field.name] for field in fields(kind) if field.name in keys}


class StatusFile:
    """Keeps a job's status in `paths`. Use it as a context manager.

    A new state is written at once. A thread writes other changes within a second, so that they
    cost the sweep nothing.
    """

    def __init__(self, name: str, *paths: Path) -> None:
        self.paths = list(paths)
        self._status = JobStatus(name, "starting")
        self._slow: tuple[Sequence[SlowRun], float] = (), 0.0
        self._written: dict[Path, JobStatus] = {}
        self._changing, self._writing = threading.Lock(), threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join()

    def update(self, **changes: Any) -> None:
        """Change fields of the status, from any thread."""
        with self._changing:
            before, self._status = self._status, replace(self._status, **changes)
        if self._status.state != before.state:
            self.write()

    def slow_runs(self, runs: Sequence[SlowRun]) -> None:
        """Name these runs. Their times go on growing in the file."""
        self._slow = tuple(runs), time.monotonic()

    def end(self, state: str, error: str | None = None) -> None:
        """Write the last status."""
        self.slow_runs(())
        with self._changing:
            self._status = ended(self._status, state, error)
        self.write()

    def write(self) -> None:
        """Bring the files up to date."""
        with self._writing:
            runs, since = self._slow
            passed = time.monotonic() - since
            slow = tuple(replace(run, seconds=round(run.seconds + passed)) for run in runs)
            status = replace(self._status, slow_runs=slow)
            for path in self.paths:
                if self._written.get(path) != status:
                    with suppress(OSError):  # it must not end the sweep, and is tried again
                        write_atomically(path, json_bytes(with_header("status", asdict(status))))
                        self._written[path] = status

    def _keep_writing(self) -> None:
        while not self._closed.wait(_WRITE_SECONDS):
            self.write()
