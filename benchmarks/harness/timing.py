"""Fair conditions for timing, and a note of the machine."""

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np


@contextmanager
def one_core() -> Iterator[None]:
    """Hold this thread, and what it starts, to one core where the system can do so."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def machine() -> str:
    """The processor, the versions and the load, to print beside a figure."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    return f"{next(names, platform.machine())}, {versions}, load {os.getloadavg()[0]:.1f}"
