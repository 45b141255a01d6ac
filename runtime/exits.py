"""`sys.exit()` in a model's code, which must not end the program as if all had gone well."""

import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from .errors import ModelError
from .progress import Progress


def exit_error(stop: SystemExit) -> ModelError:
    """The error that stands for a `sys.exit()`, with its traceback."""
    status = "" if stop.code is None else repr(stop.code)
    return ModelError(
        f"The model's code called sys.exit({status}). Raise an exception instead, or if the file "
        'is also a script, put that part under `if __name__ == "__main__":`.'
    ).with_traceback(stop.__traceback__)


def is_the_callers(stop: SystemExit) -> bool:
    """Whether an exit comes from the caller's callback, signal handler or progress display."""
    handlers = {getattr(signal.getsignal(number), "__code__", None) for number in signal.Signals}
    return getattr(stop, "by_the_caller", False) or any(
        frame.f_code in handlers or isinstance(frame.f_locals.get("self"), Progress)
        for frame, _ in traceback.walk_tb(stop.__traceback__)
    )


@contextmanager
def exit_as_error() -> Iterator[None]:
    """Raise `ModelError` for a `sys.exit()` inside the block."""
    try:
        yield
    except SystemExit as stop:
        if is_the_callers(stop):
            raise
        raise exit_error(stop) from None


@contextmanager
def exit_allowed() -> Iterator[None]:
    """Let the caller's own code, such as a callback, end the program from within a run."""
    try:
        yield
    except SystemExit as stop:
        stop.by_the_caller = True  # pyright: ignore[reportAttributeAccessIssue]
        raise
