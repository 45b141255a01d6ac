"""While the file that TURNSTILE names exists, each Ray worker ends as many runs as it says."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

_PASSED = []


def wait_for_turn(run):
    if "TURNSTILE" not in os.environ or not sys.argv[0].endswith("default_worker.py"):
        return
    if run not in _PASSED:
        _PASSED.append(run)
    turnstile = Path(os.environ["TURNSTILE"])
    with suppress(FileNotFoundError):
        while len(_PASSED) > int(turnstile.read_text()):
            turnstile.with_suffix(".held").touch()
            time.sleep(0.05)
