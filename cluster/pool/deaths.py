"""The error for work that ended with its process: by what, and at which line."""

import os
import re
import signal
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...runtime.errors import ClusterError
from .runner import Death

_FRAME = re.compile(r'^  File "(.*)", line (\d+) in (.*)$', re.MULTILINE)
_FATAL = "Fatal Python error: "
_SIGNALS = {  # as `faulthandler` words them
    "Aborted": signal.SIGABRT,
    "Bus error": signal.SIGBUS,
    "Floating": signal.SIGFPE,
    "Illegal instruction": signal.SIGILL,
    "Segmentation fault": signal.SIGSEGV,
}
_LOG_BYTES = 64 << 10
_LOG_SECONDS = 20.0
_MEANINGS = {
    "SIGABRT": "compiled code aborted",
    "SIGKILL": "most often because the machine is out of memory",
    "SIGSEGV": "a segmentation fault",
}


class TimeLimitError(ClusterError):
    """A task was ended because it took too long."""


@dataclass(frozen=True)
class Loss:
    """The loss of an actor: what Ray said, and where its log is, if its node still lives."""

    cause: object
    node: str | None = None
    log: str = ""

    def error(self, summary: str, guess: str) -> ClusterError:
        """An error that names the signal and the line, or else gives the `guess`."""
        _, _, stack = self._end_of_log().partition(_FATAL)
        for words, number in _SIGNALS.items():
            if stack.startswith(words):
                return _with_stack(ClusterError(f"{summary} It {_ending(-number)}."), stack)
        return ClusterError(f"{summary} {guess} Ray said: {self.cause}")

    def _end_of_log(self) -> str:
        import ray
        from ray.exceptions import RayError
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        if self.node is None or not self.log:
            return ""
        there: Any = {"scheduling_strategy": NodeAffinitySchedulingStrategy(self.node, soft=False)}
        read: Any = ray.remote(num_cpus=0, max_retries=0, **there)(_read_end)
        try:
            return str(ray.get(read.remote(self.log), timeout=_LOG_SECONDS))
        except RayError:
            return ""


def _read_end(path: str) -> str:
    with Path(path).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
        return file.read().decode(errors="replace")


def overstay_error(death: Death, limit: float, advice: str) -> ClusterError:
    """The error for a task that was stopped after `limit` seconds."""
    text = f"It was stopped at its time limit of {limit:g} s. {advice}".strip()
    return _with_stack(TimeLimitError(text), death.stack)


def crash_error(death: Death, times: int) -> ClusterError:
    """The error for a task that lost its process `times` times, of which this was the last."""
    text = f"Its process {_ending(death.status)}. It was tried {times} times."
    return _with_stack(ClusterError(text), death.stack)


def _ending(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}, as by os._exit or C's exit"
    name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
    return f"was killed by {name}" + (f" ({_MEANINGS[name]})" if name in _MEANINGS else "")


def _with_stack(error: ClusterError, stack: str) -> ClusterError:
    """Note on `error` the frames that `faulthandler` wrote, in the form of Python's tracebacks."""
    frames = [
        (path.encode().decode("unicode_escape", "replace"), int(line), function, None)
        for path, line, function in reversed(_FRAME.findall(stack))
        if path != "<string>"
    ]
    if frames:
        error.add_note(f"It had reached:\n{''.join(traceback.format_list(frames)).rstrip()}")
    return error
