"""A sweep whose store goes away, comes back, and goes away for good. It prints what it is told."""

import subprocess
import sys
import threading
import time
from pathlib import Path

from evoray.results.mirror import Mirror
from evoray.runtime.errors import EvorayError
from evoray.studies import Progress, sweep


def cable(state):
    subprocess.run(["ip", "link", "set", "eth0", state], check=True)


class Saboteur(Progress):
    def __init__(self):
        self.told = threading.Semaphore(0)

    def note(self, text):
        print(text)
        if "mirrored" in text or "again" in text:
            self.told.release()

    def advance(self, done, total, unit, detail):
        if done == 1:
            cable("down")
        if done == 3:
            assert self.told.acquire(timeout=100)
            cable("up")
            assert self.told.acquire(timeout=100)
            journal, mirror = Path("outage/journal.jsonl"), Mirror(sys.argv[2], Path())
            while len(lines := journal.read_bytes().splitlines(keepends=True)) < 4:
                time.sleep(0.05)
            while mirror.chain()[-1].end < sum(map(len, lines)):
                time.sleep(0.05)
            cable("down")


try:
    sweep(sys.argv[1], "outage", workers=0, progress=Saboteur())
except EvorayError as error:
    sys.exit(str(error))
finally:
    cable("up")
