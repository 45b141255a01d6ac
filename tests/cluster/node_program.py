"""Runs one Ray node until standard input closes, and prints its cluster's address and its id.

`ray start` cannot do this: confined to loopback, it refuses to start a second node.
"""

import json
import os
import signal
import sys
from pathlib import Path


def run(parameters):
    # Without this file, a head calls the metadata addresses of three clouds.
    assert (Path.home() / "ray_bootstrap_config.yaml").is_file()
    with os.fdopen(os.dup(1), "w") as report:
        os.dup2(2, 1)
        from ray._private.node import Node
        from ray._private.parameter import RayParams

        head = "gcs_address" not in parameters
        node = Node(RayParams(**parameters), head=head, shutdown_at_exit=False, spawn_reaper=False)
        print(node.gcs_address, node.node_id, file=report)
    sys.stdin.read()
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    run(json.loads(sys.argv[1]))
