"""The processes that a test has started, and those that they have. Linux only."""

import contextlib
import os
from dataclasses import dataclass, field
from pathlib import Path

import pytest

needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="needs Linux's /proc")


@dataclass(frozen=True)
class Process:
    """One process. Its start time tells it from a later one with the same id."""

    pid: int
    started: int
    parent: int = field(compare=False)
    command: str = field(compare=False)

    @property
    def alive(self):
        return process(self.pid) == self

    def send(self, signal):
        """Send a signal, unless the process has ended."""
        if self.alive:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal)


def process(pid):
    """The running process with this id, or None. A zombie is not running."""
    try:
        status = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        command = Path(f"/proc/{pid}/cmdline").read_bytes().replace(b"\0", b" ")
    except OSError:
        return None
    if status[0] in (b"Z", b"X"):
        return None
    return Process(pid, int(status[19]), int(status[1]), os.fsdecode(command).strip())


def descendants(pid):
    """The children of `pid`, theirs, and so on. List them before it ends: orphans are missed."""
    ids = [int(entry.name) for entry in Path("/proc").iterdir() if entry.name.isdigit()]
    everyone = [found for found in map(process, ids) if found]
    family, parents = [], {pid}
    while children := [each for each in everyone if each.parent in parents]:
        family += children
        parents = {child.pid for child in children}
    return family


def survivors(processes):
    """Those of `processes` that still run."""
    return [each for each in processes if each.alive]
