"""Keeps the actor of a private cluster busy, says so, and ends as its argument says."""

import os
import signal
import sys
import time
from pathlib import Path

import pyarrow as pa

from evoray.cluster import connect


def process_state():
    """What Ray would change, at both Python's level and the kernel's."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    caught = int(status["SigCgt"], 16)
    return dict(os.environ), [(signal.getsignal(n), caught >> (n - 1) & 1) for n in numbers]


def drive(ending):
    before = process_state()
    with connect(workers=1) as cluster, cluster.workers(dict) as pool:
        assert process_state() == before
        table = cluster.put(pa.table({"rain": [0.0, 2.5]}))
        tasks = [(seconds, table, seconds) for seconds in (0, 3600)]
        for _ in pool.stream(lambda _, table, seconds: time.sleep(seconds), tasks):
            print("working", flush=True)
            if ending != "signal":
                sys.stdin.readline()
                break
    assert process_state() == before


if __name__ == "__main__":
    drive(sys.argv[1])
