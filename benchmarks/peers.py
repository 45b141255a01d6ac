"""An environment of their own for the other libraries, and running a module in it."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINS = Path(__file__).with_name("peers.txt")
ENVIRONMENT = ROOT / ".peers"

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def peer_python(folder: Path = ENVIRONMENT, pins: Path = PINS) -> Path:
    """The Python that has the peers. They are installed on first use, and when the pins change."""
    python, receipt = folder / "bin" / "python", folder / "installed.txt"
    wanted = f"{sys.version}\n{pins.read_text()}"
    if not (python.exists() and receipt.exists() and receipt.read_text() == wanted):
        print(f"Installing the packages of {pins.name} in {folder}.", file=sys.stderr)
        _call([sys.executable, "-m", "venv", "--clear", folder])
        quietly = "--quiet", "--disable-pip-version-check", "--no-compile"
        _call([python, "-m", "pip", "install", *quietly, "--requirement", pins])
        receipt.write_text(wanted)
    return python


def run_module(
    python: Path | str, module: str, *arguments: object, variables: Mapping[str, str] | None = None
) -> None:
    """Run one of the benchmarks' modules with one numeric thread, and these variables set."""
    _call([python, "-m", module, *arguments], variables)


def start_module(python: Path | str, module: str, *arguments: str) -> subprocess.Popen[str]:
    """Start such a module, with pipes to its standard input and output."""
    command, pipe = [python, "-m", module, *arguments], subprocess.PIPE
    environment = {**os.environ, **_ONE_THREAD}
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=ROOT, env=environment, text=True)


def _call(command: list[object], variables: Mapping[str, str] | None = None) -> None:
    words, environment = list(map(str, command)), {**os.environ, **_ONE_THREAD, **(variables or {})}
    done = subprocess.run(words, cwd=ROOT, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"`{' '.join(words)}` failed:\n{done.stderr[-2000:]}")
