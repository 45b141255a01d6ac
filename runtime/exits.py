"""`sys.exit()` in a model's code, which must not end the program as if all had gone well."""

from collections.abc import Iterator
from contextlib import contextmanager

from .errors import ModelError


def exit_error(stop: SystemExit) -> ModelError:
    """The error that stands for a `sys.exit()`, with its traceback."""
    status = "" if stop.code is None else repr(stop.code)
    return ModelError(
        f"The model's code called sys.exit({status}). Raise an exception instead, or if the file "
        'is also a script, put that part under `if __name__ == "__main__":`.'
    ).with_traceback(stop.__traceback__)


@contextmanager
def exit_as_error() -> Iterator[None]:
    """Raise `ModelError` for a `sys.exit()` inside the block."""
    try:
        yield
    except SystemExit as stop:
        if getattr(stop, "by_the_caller", False):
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
