"""Calling `evoray`, in this process or in one of its own."""

import contextlib
import os
import signal
import subprocess
import sys

from typer.testing import CliRunner

from evoray.cli.app import app
from evoray.weather import write_station
from tests.cluster.waiting import PATIENCE_SECONDS
from tests.studies.specimens import TINY, YEARS, station

EVORAY = [sys.executable, "-P", "-m", "evoray.cli"]


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def run_arguments(folder, out="out", model="dgp", preset="paper", **settings):
    """The arguments of `tiny_run`, with its station as a file in `folder`."""
    if not (folder / "a.csv").exists():
        write_station(station(), folder / "a.csv")
    options = {"data": folder / "a.csv", "out": folder / out, "preset": preset, **YEARS}
    return [
        *("run", model),
        *(f"--{name}={value}" for name, value in options.items() if value),
        *(f"--set={name}={value}" for name, value in (TINY | settings).items()),
    ]


@contextlib.contextmanager
def started(*arguments, wrapper=(), stdout=subprocess.PIPE, stderr=subprocess.PIPE, **variables):
    """The command in a process group of its own, with these environment variables."""
    with subprocess.Popen(
        list(map(str, [*wrapper, *EVORAY, *arguments])),
        env=os.environ | variables,
        stdout=stdout,
        stderr=stderr,
        text=True,
        start_new_session=True,
        # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as program:
        try:
            yield program
        finally:
            program.kill()


def finished(*arguments, **options):
    """The command's status and standard error."""
    with started(*arguments, **options) as program:
        _, errors = program.communicate(timeout=5 * PATIENCE_SECONDS)
        return program.returncode, errors
