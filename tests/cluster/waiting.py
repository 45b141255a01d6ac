"""Waiting on a condition, for as long as a busy machine may need."""

import time

PATIENCE_SECONDS = 120


def wait_until(condition, what="a condition"):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {PATIENCE_SECONDS} s for {what}")
        time.sleep(0.02)
    return value
