"""Waiting on a condition, for as long as a busy machine may need."""

import time

PATIENCE_SECONDS = 120


def wait_until(condition, what="a condition", every=0.02, seconds=PATIENCE_SECONDS):
    """The first true value of `condition()`, which is tried at intervals of `every` seconds."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}")
        time.sleep(every)
    return value
