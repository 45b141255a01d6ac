"""The program that runs a stream's tasks, in a process that a crash or a time limit may end.

It takes a socket to its `Runner`, and a pipe for its stack. Its standard input closes when the
runner's process ends.
"""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from .serialization import Failure, pickled, unpickled

STOP_SIGNAL = signal.SIGVTALRM  # plug-ins have no use for it, and it leaves no core file


class Reading(NamedTuple):
    """A task's clock: the seconds counted, and while it runs, the monotonic time of that count."""

    counted: float = 0.0
    since: float | None = None

    def seconds(self) -> float:
        """The seconds counted by now."""
        return self.counted + (0.0 if self.since is None else time.monotonic() - self.since)


class _Clock:
    """Tells the runner how long a task has run, apart from importing and compiling."""

    def __init__(self, runner: Connection) -> None:
        self._runner, self._owner = runner, (os.getpid(), threading.get_ident())
        self._pauses = 1
        self.reading = Reading()

    def pause(self, change: int) -> None:
        """Begin a pause with 1, and end it with -1. Pauses nest."""
        if (os.getpid(), threading.get_ident()) == self._owner:
            self._pauses += change
            if bool(self._pauses) != (self.reading.since is None):
                self.reading = Reading(
                    self.reading.seconds(), None if self._pauses else time.monotonic()
                )
                self._runner.send(self.reading)

    def pause_for_start_up(self) -> None:
        """Pause whenever a module is first imported, and whenever Numba compiles or loads code."""
        from numba.core import event

        machinery: Any = sys.modules["_frozen_importlib"]
        pause, find_and_load = self.pause, machinery._find_and_load

        class Compiling(event.Listener):
            def on_start(self, event: Any) -> None:
                pause(1)

            def on_end(self, event: Any) -> None:
                pause(-1)

        def importing(name: str, *arguments: Any) -> Any:
            change = int(name not in sys.modules)
            pause(change)
            try:
                return find_and_load(name, *arguments)
            finally:
                pause(-change)

        event.register("numba:compiler_lock", Compiling())
        machinery._find_and_load = importing  # no public hook spans a module's execution


def main() -> None:
    """Answer each request with a pickled result. A request brings the pickles that have changed."""
    runner, stack = Connection(int(sys.argv[1])), int(sys.argv[2])
    for descriptor in (runner.fileno(), stack):
        os.set_inheritable(descriptor, False)
    # A thread could not do this while compiled code holds the GIL.
    watchdog = subprocess.Popen(["/bin/sh", "-c", "read _; kill -s KILL 0"])
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    faulthandler.enable(stack, all_threads=False)
    faulthandler.register(STOP_SIGNAL, stack, all_threads=False, chain=True)
    clock, pid = _Clock(runner), os.getpid()
    clock.pause_for_start_up()
    unread: dict[str, bytes] = {}
    held: dict[str, Any] = {}
    while watchdog.poll() is None and os.getpid() == pid:
        changed, index = runner.recv()
        for name in changed:
            held.pop(name, None)  # to make room
            unread[name] = runner.recv_bytes()
        try:
            for name in [*unread]:
                held[name] = unpickled(unread[name])
                del unread[name]
            clock.reading = Reading()
            clock.pause(-1)
            try:
                result = held["function"](held["state"], held["table"], held["payloads"][index])
            finally:
                clock.pause(1)
            answer = _pickled_result(result)
        except BaseException as error:
            answer = pickle.dumps(Failure.of(error))
        if os.getpid() == pid:  # or else a task's fork has left it by an exception
            runner.send(answer)


def _pickled_result(result: object) -> bytes:
    try:
        return pickle.dumps(result)  # which spares this process the import of Ray
    except Exception:
        return pickled(result)
