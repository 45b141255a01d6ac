"""Keeping a sweep's folder and its mirror alike, before, during and after the runs."""

import json
import logging
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...results.journal import JOURNAL_FILE, entry_of, read_journal
from ...results.manifest import Manifest
from ...results.mirror import Mirror, called, local_copy
from ...results.run import NO_DATA
from ...runtime.errors import InputError
from ...runtime.options import renamed
from ...runtime.progress import Progress
from ...runtime.wording import counted, some_of
from ...storage.objects import StoreError
from .completed import CompletedRuns
from .study import Study
from .study_file import study_keys

_UPLOADER = "evoray.results.mirror_upload"
_STAGING = ".restoring"
# How long the end of a sweep waits for the next word from the uploads, and how long after Ctrl-C.
_PATIENCE_SECONDS, _STOPPING_SECONDS = 60.0, 5.0


def restore(study: Study, folder: Path, progress: Progress) -> Mirror | None:
    """Bring the mirror's runs to the locked folder, and check that it can be written to."""
    if (address := study.mirror) is None:
        return None
    mirror = Mirror(address, folder)
    mirror.exists()
    if lacking := mirror.lacking():
        progress.note(f"Restoring finished runs from {address}.")
        if any(read_journal(folder, brief=True)):
            mirror.download(lacking)
        else:
            _restore_all(address, study, folder)
            mirror.lacking()
    if mirror.has_gap:
        progress.note(
            f"Warning: {address} lacks a segment. Runs after it are sent again, or else redone."
        )
    mirror.mark()
    return mirror


def _restore_all(address: str, study: Study, folder: Path) -> None:
    """The runs enter the folder only once they are known to be the study's."""
    CompletedRuns.read(folder, study)  # which refuses a folder of other work
    staging = folder / _STAGING
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    try:
        mirror = Mirror(address, staging)
        mirror.download(mirror.lacking())
        with called(staging, address):
            _of_same_sweep(staging, study)
        files = [path for path in staging.rglob("*") if path.is_file()]
        for path in sorted(files, key=lambda path: path == staging / JOURNAL_FILE):
            (target := folder / path.relative_to(staging)).parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def as_if_restored(completed: CompletedRuns) -> Iterator[CompletedRuns]:
    """For a dry run: the folder's runs or, if it has none, those that a sweep would restore."""
    study = completed.study
    if study.mirror and Mirror(study.mirror, Path()).chain() and not completed.done:
        with local_copy(study.mirror) as folder:
            yield _of_same_sweep(folder, study)
    else:
        yield completed


def _of_same_sweep(copy: Path, study: Study) -> CompletedRuns:
    """A study goes on with a mirror if it could in its folder, and shares a station and a model."""
    if planned := Manifest.read(copy):
        models = sorted({variant.model for variant in planned.variants})
        if not (
            any(model.name in models for model in study.models.values())
            and set(planned.stations) & set(study.stations or [NO_DATA])
        ):
            raise InputError(
                f"{copy} holds another sweep, of {some_of(models)} on {some_of(planned.stations)}. "
                "Choose another mirror."
            )
    with study_keys(), renamed(out="mirror"):
        return CompletedRuns.read(copy, study)


@contextmanager
def mirroring(mirror: Mirror | None, progress: Progress) -> Iterator[None]:
    """Upload runs as they end. If some are not mirrored when the block ends, that is an error."""
    if mirror is None:
        yield
        return
    uploads = _Uploads(mirror, progress)
    try:
        yield
    except BaseException as error:
        stopping = isinstance(error, KeyboardInterrupt)
        if left := uploads.finish(_STOPPING_SECONDS if stopping else _PATIENCE_SECONDS):
            uploads.warn(left)
        raise
    if left := uploads.finish(_PATIENCE_SECONDS):
        raise StoreError(left)


class _Uploads:
    """A process of its own takes none of the driver's time, and can be ended if the store hangs."""

    def __init__(self, mirror: Mirror, progress: Progress) -> None:
        self._address, self._folder, self._progress = mirror.address, mirror.folder, progress
        self._mirrored, self._advanced = mirror.shared.end, threading.Event()
        self._problem, self._warned, self._finishing = "", 0, False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", _UPLOADER, mirror.address, mirror.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # so that it outlasts Ctrl-C
        )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def finish(self, patience_seconds: float) -> str | None:
        """Wait while the uploads advance. Returns what to say if runs are left."""
        self._finishing = True
        with self._process as process:
            try:
                assert process.stdin
                with suppress(OSError), process.stdin:
                    process.stdin.write(b"\n")  # closing is not enough if a fork holds the pipe
                while True:
                    self._advanced.clear()
                    self._listener.join(patience_seconds)
                    if not (self._listener.is_alive() and self._advanced.is_set()):
                        break
            finally:
                process.kill()
                self._listener.join()
        return self._left()

    def warn(self, text: str) -> None:
        if type(self._progress) is Progress:  # it ignores notes
            logging.getLogger("evoray.studies").warning(text)
        self._progress.note(text)

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            before = self._mirrored
            self._mirrored, self._problem = json.loads(line)
            if self._mirrored > before:
                self._advanced.set()
            if self._problem:
                self._warn_once(self._problem)
            elif self._warned == 1:
                self._warned += 1
                self._progress.note(f"{self._address} is taking runs again.")
        self._warn_once("The process that uploads them has died.")

    def _warn_once(self, problem: str) -> None:
        if not (self._warned or self._finishing):
            self._warned = 1
            self.warn(f"Warning: runs are not being mirrored, but the sweep goes on. {problem}")

    def _left(self) -> str | None:
        if not (path := self._folder / JOURNAL_FILE).is_file():
            return None
        with path.open("rb") as journal:
            journal.seek(self._mirrored)
            runs = {entry["row"]["folder"] for entry in filter(None, map(entry_of, journal))}
        if not runs:
            return None
        return (
            f"{self._address} lacks the last {counted(len(runs), 'run')} of {self._folder}, which "
            f"has them all. {self._problem or 'The upload did not end.'} Then sweep or submit the "
            "study again, which sends them and repeats no finished run."
        )
