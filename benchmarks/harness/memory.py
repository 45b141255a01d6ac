"""The peak memory of a command."""

import resource
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

# A child's peak starts at its parent's size, so a small process of its own has to start it.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""
_BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024


def peak_megabytes(command: Sequence[str]) -> float:
    """Run a command, and give the most resident memory that its largest process held."""
    launched = [sys.executable, "-c", _LAUNCHER, *command]
    done = subprocess.run(launched, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    return int(done.stdout) * _BYTES_PER_UNIT / 1e6


def own_peak_megabytes() -> float:
    """The most resident memory that this process has held."""
    status = Path("/proc/self/status")  # unlike getrusage, it forgets the parent's size
    for line in status.read_text().splitlines() if status.exists() else []:
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_PER_UNIT / 1e6


def resident_megabytes(pid: int) -> float:
    """The resident memory that a process holds at present."""
    listed = subprocess.run(["ps", "-o", "rss=", "-p", str(pid)], capture_output=True, check=True)
    return int(listed.stdout) * 1024 / 1e6
