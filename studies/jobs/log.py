"""A job's log, and the status that it shows for a job without a status file."""

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from ...runtime.progress import SlowRun, TextProgress
from .status import JobStatus, StatusFile

_FAILED = re.compile(r"(\d[\d,]*) failed")
_STAMP = r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ "
_PROGRESS_LINE = re.compile(
    _STAMP + r"(\d+)/(\d+) runs, (.*?)(?:, (\d+):(\d\d):(\d\d) left)?$", re.MULTILINE
)
_END_LINE = re.compile(
    _STAMP + r"(?:(Finished\.)$|(Stopped\.)$|Error: (.*(?:\n  .*)*))", re.MULTILINE
)


class JobLog(TextProgress):
    """Updates `status`, and logs each note, and the progress at each per cent or minute."""

    def __init__(self, status: StatusFile, *streams: TextIO) -> None:
        super().__init__(lines=100, line_seconds=60.0)
        self.streams, self._status = list(streams), status
        self._unwritten: str | None = None

    def note(self, text: str) -> None:
        self._write_progress()
        self._write(text)
        self._status.update(note=text)

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        line = f"{done}/{total} runs, {detail}"
        if (left := self.seconds_left(done, total)) is not None:
            left = round(left)
            line += f", {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left"
        counts = {"done": done, "total": total, "failed": _failed(detail)}
        self._status.update(state="running", **counts, seconds_left=left, note=None)
        self._unwritten = line
        if self.line_due(done, total):
            self._write_progress()

    def slow_runs(self, runs: Sequence[SlowRun]) -> None:
        super().slow_runs(runs)
        self._status.update(note=None)
        self._status.slow_runs(runs)

    def end(self, state: str, error: str | None = None) -> None:
        """Report that the job has finished, stopped or failed."""
        self.note(f"{state.capitalize()}." if error is None else f"Error: {error}")
        self._status.end(state, error)

    def _write_progress(self) -> None:
        line, self._unwritten = self._unwritten, None
        if line:
            self._write(line)

    def _write(self, text: str) -> None:
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        line = f"{stamp} " + "\n  ".join(text.splitlines())
        for stream in self.streams:
            with suppress(OSError):  # a log that cannot be written must not end the sweep
                print(line, file=stream, flush=True)


def status_in_log(name: str, log: str) -> JobStatus:
    """The last status in a log. Jobs of evoray's first release wrote no status file."""
    counts, ends = _PROGRESS_LINE.findall(log), _END_LINE.findall(log)
    done, total, detail, *left = counts[-1] if counts else ("0", "0", "", "")
    finished, stopped, error = ends[-1] if ends else ("", "", "")
    signs = {"finished": finished, "stopped": stopped, "failed": error, "running": counts}
    state = next((state for state, sign in signs.items() if sign), "starting")
    seconds = None
    if state == "running" and left[0]:
        seconds = sum(int(part) * unit for part, unit in zip(left, (3600, 60, 1), strict=True))
    error = error.replace("\n  ", "\n") or None
    return JobStatus(name, state, int(done), int(total), _failed(detail), seconds, error)


def _failed(detail: str) -> int:
    """The count of failed runs in the detail of a sweep's progress."""
    found = _FAILED.search(detail)
    return int(found[1].replace(",", "")) if found else 0
