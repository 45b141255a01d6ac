"""Noticing that the raylet of this process's own node has died.

Ray ends a driver, without a word, once it uses the object store of a dead raylet. It does so by
itself when the head gives the node up, which takes some seconds after a crash and no time after an
orderly shutdown. In the first case there is time to raise an error. In the second, only another
process can say what happened.
"""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..runtime.errors import ClusterError
from ..runtime.signals import signals_deferred

LOST = (
    "Ray's node on this machine has died (its raylet process is gone). See whether the machine "
    "ran out of memory or the node was stopped, then run again."
)

_watchers: list[subprocess.Popen[bytes]] = []  # at most one, since a process joins one cluster


def require_raylet() -> None:
    """Raise `ClusterError` if the raylet is dead."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.setblocking(False)
        try:
            connection.connect(_store_socket())
        except ConnectionRefusedError:
            raise ClusterError(LOST) from None
        except OSError:  # busy, or its file was cleaned away
            return


@contextmanager
def raylet_watched() -> Iterator[None]:
    """If Ray ends this process inside the block, have the reason printed on standard error."""
    with ExitStack() as stack:
        if not _watchers:
            program = Path(__file__).with_name("raylet_watcher.py")
            command = [sys.executable, "-I", "-S", program, _store_socket(), f"Error: {LOST}"]
            with signals_deferred():
                watcher = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)
                stack.enter_context(watcher)
                stack.callback(watcher.kill)
                stack.callback(_watchers.clear)
                _watchers.append(watcher)
        yield


def _store_socket() -> str:
    from ray._private.worker import global_worker

    return global_worker.node.plasma_store_socket_name  # pyright: ignore[reportAttributeAccessIssue]
