"""The table of commands, and how a failure becomes a message and an exit status."""

import atexit
import errno
import functools
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from ..runtime.errors import DataError, EvorayError, InputError
from ..runtime.options import command_line
from ..runtime.wording import escaped
from .commands import cluster, compare, data, fetch, jobs, plugins, price, report, run, sweep, tune
from .station_options import DataCommand

FAILED, BAD_INPUT = 1, 2
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
RENAMED_FLAGS = {"settings": "set", "settings_file": "settings"}
"""The Python arguments whose flag has another name."""

app = typer.Typer(
    help="Evolve readable forecasting formulas, on one machine or a Ray cluster.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"evoray {version('evoray')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    # A character that the terminal's encoding lacks is escaped, so that the rest still prints.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _with_error_handling(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        try:
            try:
                with command_line(**RENAMED_FLAGS):
                    command(**arguments)
            finally:
                _flush_results()
        except KeyboardInterrupt as stop:
            print("Stopped.", file=sys.stderr)
            raise typer.Exit(128 + getattr(stop, "number", signal.SIGINT)) from None
        except typer.Exit:
            raise
        except BrokenPipeError:
            raise typer.Exit(128 + signal.SIGPIPE) from None  # as after `| head`
        except (Exception, SystemExit) as error:
            status, message = _explain(error)
            print(f"Error: {escaped(message)}", file=sys.stderr)
            raise typer.Exit(status) from None

    return wrapped


def _flush_results() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Otherwise Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _explain(error: Exception | SystemExit) -> tuple[int, str]:
    """The status and message for an error. A bug of our own keeps its traceback."""
    from ..runtime.exits import exit_error
    from ..runtime.tracebacks import error_message, plugin_frames

    if isinstance(error, SystemExit) and plugin_frames(error):
        error = exit_error(error)
    if isinstance(error, InputError | DataError):
        return BAD_INPUT, error_message(error)
    if isinstance(error, EvorayError) or plugin_frames(error):
        return FAILED, error_message(error)
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return FAILED, (
            f"Cannot write {error.filename or 'the output'}: {error.strerror}. What was saved "
            "before is intact. Free some space, then run the same command again."
        )
    if isinstance(error, OSError) and error.filename:
        return FAILED, (
            f"Cannot use {error.filename}: {error.strerror}. Fix that, then run the same command "
            "again."
        )
    raise error


for _command in (
    *(run.run, run.predict, price.price, sweep.sweep, sweep.demo),
    *(data.data, fetch.fetch, compare.compare, report.report, tune.tune),
    *(plugins.models, plugins.new, plugins.check),
    *(jobs.submit, cluster.doctor, cluster.node),
):
    app.command(cls=DataCommand)(_with_error_handling(_command))
app.add_typer(jobs.group(_with_error_handling))


def main() -> None:
    """Run the command line."""
    # Imports create many objects that live until exit. By default the garbage collector scans
    # them hundreds of times during start-up, and again at exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    app(prog_name="evoray")
