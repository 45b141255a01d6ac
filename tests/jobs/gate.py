"""While the file that GATE names exists, each Ray worker ends as many runs as it says."""

import os
import time
from contextlib import suppress
from pathlib import Path

_PASSED = []


def wait_at_gate(run):
    if "GATE" not in os.environ:
        return
    if run not in _PASSED:
        _PASSED.append(run)
    gate = Path(os.environ["GATE"])
    with suppress(FileNotFoundError):
        while len(_PASSED) > int(gate.read_text()):
            gate.with_suffix(".held").touch()
            time.sleep(0.05)
