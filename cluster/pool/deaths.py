"""The error for a task that ended with its process: by what, and at which line."""

import re
import signal
import traceback

from ...runtime.errors import ClusterError
from ...runtime.wording import duration
from .runner import Death

_FRAME = re.compile(r'^  File "(.*)", line (\d+) in (.*)$', re.MULTILINE)
_MEANINGS = {
    "SIGABRT": "compiled code aborted",
    "SIGKILL": "most often because the machine is out of memory",
    "SIGSEGV": "a segmentation fault",
}


class TimeLimitError(ClusterError):
    """A task was ended because it took too long."""


def overstay_error(death: Death, limit: float, advice: str) -> TimeLimitError:
    """The error for a task that was stopped after `limit` seconds."""
    error = TimeLimitError(
        f"It was stopped at its time limit of {duration(limit)}. {advice}".strip()
    )
    add_stack(error, death.stack)
    return error


def crash_error(death: Death, times: int) -> ClusterError:
    """The error for a task that lost its process `times` times, of which this was the last."""
    if death.status >= 0:
        cause = f"exited with status {death.status}, as by os._exit or C's exit"
    else:
        name = next((s.name for s in signal.Signals if s == -death.status), None)
        cause = f"was killed by {name or f'signal {-death.status}'}"
        cause += f" ({_MEANINGS[name]})" if name in _MEANINGS else ""
    error = ClusterError(f"Its process {cause}. It was tried {times} times.")
    add_stack(error, death.stack)
    return error


def add_stack(error: Exception, stack: str) -> None:
    """Note on `error` the frames that `faulthandler` wrote, in the form of Python's tracebacks."""
    frames = [
        (path.encode().decode("unicode_escape", "replace"), int(line), function, None)
        for path, line, function in reversed(_FRAME.findall(stack))
        if path != "<string>"
    ]
    if frames:
        error.add_note(f"It had reached:\n{''.join(traceback.format_list(frames)).rstrip()}")
