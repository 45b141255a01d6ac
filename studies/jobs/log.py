"""A job's log, which is also where its status is read from."""

import re
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Self, TextIO

from ...runtime.progress import TextProgress

FINISHED = "Finished."
STOPPED = "Stopped."
ERROR = "Error: "
FAILED, BAD_INPUT = 1, 2  # the exit statuses of a job that logs an error

_STAMP = r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ "
# The sweep supplies the text in the middle. `submit` waits for this line, so any text must match.
_PROGRESS_LINE = re.compile(
    _STAMP + r"(\d+)/(\d+) runs, (.*?)(?:, (\d+):(\d\d):(\d\d) left)?$", re.MULTILINE
)
_FAILED = re.compile(r"(\d[\d,]*) failed")
_END_LINE = re.compile(
    _STAMP + rf"(?:({re.escape(FINISHED)})$|({re.escape(STOPPED)})$|{ERROR}(.*(?:\n  .*)*))",
    re.MULTILINE,
)


@dataclass(frozen=True)
class JobStatus:
    """Where a job stands. `done` of its `total` runs have ended, and `failed` of those in failure.

    `state` is one of starting, running, finished (also if some runs failed), stopped, failed
    (`error` says why) and interrupted (the head went down). `total` is 0 until the runs begin.
    """

    name: str
    state: str
    done: int = 0
    total: int = 0
    failed: int = 0
    seconds_left: int | None = None
    error: str | None = None

    @classmethod
    def _from_log(cls, name: str, log: str, default_state: str) -> Self:
        """The status that a log shows. `default_state` applies if no line says how it ended."""
        counts, ends = _PROGRESS_LINE.findall(log), _END_LINE.findall(log)
        done, total, detail, *left = counts[-1] if counts else ("0", "0", "", "")
        failed = _FAILED.search(detail)
        finished, stopped, error = ends[-1] if ends else ("", "", "")
        endings = {"finished": finished, "stopped": stopped, "failed": error}
        state = next((state for state, line in endings.items() if line), default_state)
        seconds = None
        if state == "running" and left[0]:
            seconds = sum(int(part) * unit for part, unit in zip(left, (3600, 60, 1), strict=True))
        return cls(
            name,
            "starting" if state == "running" and not counts else state,
            int(done),
            int(total),
            int(failed[1].replace(",", "")) if failed else 0,
            seconds,
            error.replace("\n  ", "\n") or None,
        )


class JobLog(TextProgress):
    """Writes a line for each note, and for progress at each per cent or minute."""

    def __init__(self, *streams: TextIO) -> None:
        super().__init__(lines=100, line_seconds=60.0)
        self.streams = list(streams)
        self._unwritten: str | None = None

    def note(self, text: str) -> None:
        if self._unwritten:
            self._write(self._unwritten)
            self._unwritten = None
        self._write(text)

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        self._unwritten = f"{done}/{total} runs, {detail}"
        if (seconds := self.seconds_left(done, total)) is not None:
            left = round(seconds)
            self._unwritten += f", {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left"
        if self.line_due(done, total):
            self._write(self._unwritten)
            self._unwritten = None

    def _write(self, text: str) -> None:
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        line = f"{stamp} " + "\n  ".join(text.splitlines())
        for stream in self.streams:
            with suppress(OSError):  # a log that cannot be written must not end the sweep
                print(line, file=stream, flush=True)
