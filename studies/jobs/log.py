"""A job's log, which is also where its status is read from."""

import re
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Self, TextIO

from ...runtime.progress import Progress

FINISHED = "Finished."
STOPPED = "Stopped."
ERROR = "Error: "

_LINE_SECONDS = 60.0
_STAMP = r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ "
# The words in the middle are the sweep's. `submit` waits for this line, so any words must do.
_COUNT = re.compile(
    _STAMP + r"(\d+)/(\d+) runs, (.*?)(?:, (\d+):(\d\d):(\d\d) left)?$", re.MULTILINE
)
_FAILED = re.compile(r"(\d[\d,]*) failed")
_END = re.compile(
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
    def _of(cls, name: str, log: str, silent: str) -> Self:
        """What a log says. `silent` is the state if it tells of no end."""
        counts, ends = _COUNT.findall(log), _END.findall(log)
        done, total, detail, *left = counts[-1] if counts else ("0", "0", "", "")
        failed = _FAILED.search(detail)
        finished, stopped, error = ends[-1] if ends else ("", "", "")
        state = "finished" if finished else "stopped" if stopped else "failed" if error else silent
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


class JobLog(Progress):
    """Writes a line for each note, and for progress at each per cent or minute."""

    def __init__(self, *streams: TextIO) -> None:
        self.streams = list(streams)
        self._first: tuple[float, int] | None = None
        self._shown = (0.0, -1)
        self._unshown: str | None = None

    def note(self, text: str) -> None:
        if self._unshown:
            self._write(self._unshown)
            self._unshown = None
        self._write(text)

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        now, share = time.monotonic(), 100 * done // max(total, 1)
        since, start = self._first = self._first or (now, done)
        self._unshown = f"{done}/{total} runs, {detail}"
        if start < done < total:
            left = round((now - since) / (done - start) * (total - done))
            self._unshown += f", {left // 3600}:{left // 60 % 60:02}:{left % 60:02} left"
        if share > self._shown[1] or now > self._shown[0] + _LINE_SECONDS:
            self._write(self._unshown)
            self._shown, self._unshown = (now, share), None

    def _write(self, text: str) -> None:
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        line = f"{stamp} " + "\n  ".join(text.splitlines())
        for stream in self.streams:
            with suppress(OSError):  # a full disk under the log must not end a night's work
                print(line, file=stream, flush=True)
