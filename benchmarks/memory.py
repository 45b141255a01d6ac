"""The peak memory of a command."""

import subprocess
import sys
from collections.abc import Sequence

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
