"""Running tasks in a child process, and seeing how each ends. Actors and lone drivers both do."""

import contextlib
import os
import signal
import socket
import struct
import subprocess
import sys
import time
from dataclasses import dataclass
from multiprocessing.connection import Pipe, wait
from typing import Any, NamedTuple

from ...runtime.printed import Printed
from .child import STOP_SIGNAL, Reading
from .serialization import pickled

# The most importing and compiling that a task's clock leaves out, since these can hang too.
START_UP_SECONDS = 600.0

# A child that leaves a message half sent or half read for this long is frozen.
TRANSFER_SECONDS = 120

_POLL_SECONDS = 0.5
_STOP_SECONDS = 5.0
_PIPE_BYTES = 1 << 20


class Order(NamedTuple):
    """A pickled function, and a pickled list of `size` payloads to call it with in turn.

    Each call may take `limit` seconds. A report is due after `report_seconds`.
    """

    function: bytes
    payloads: bytes
    size: int
    limit: float | None
    report_seconds: float


class Death(NamedTuple):
    """A process's exit status, and its last stack as `faulthandler` wrote it."""

    status: int
    stack: str
    overstayed: bool = False


class Outcome(NamedTuple):
    """How a task ended: with a pickled result, or with its process."""

    answer: bytes | Death
    seconds: float
    printed: bytes


class Report(NamedTuple):
    """The tasks that have ended, and the seconds of the next if it runs. The rest never start."""

    outcomes: list[Outcome]
    running: float | None


@dataclass
class _Task:
    began: float
    printed: Printed
    reading: Reading

    def seconds(self) -> float:
        return max(self.reading.seconds(), time.monotonic() - self.began - START_UP_SECONDS)


class Runner:
    """Keeps one child process for many tasks, and starts another when it has ended.

    Each child gets a copy of `state`. A table that comes as an Arrow buffer is a pickle already.
    """

    def __init__(self, state: Any) -> None:
        self._state = state
        self._child: _Child | None = None

    def start(self, order: Order, table: Any) -> Report:
        """Run the order's tasks until all have ended, or a report is due."""
        import pyarrow as pa

        self._order, due = order, time.monotonic() + order.report_seconds
        table = table if isinstance(table, pa.Buffer) else pickled(table)
        parts = {"function": order.function, "table": table, "payloads": order.payloads}
        outcomes: list[Outcome] = []
        while len(outcomes) < order.size and not (outcomes and time.monotonic() > due):
            if self._child and self._child.process.poll() is not None:
                self.close()
            self._child = self._child or _Child(pickled(self._state))
            self._child.begin(parts, len(outcomes))
            report = self._await(due)
            outcomes += report.outcomes
            if report.running is not None:
                return Report(outcomes, report.running)
        return Report(outcomes, None)

    def resume(self) -> Report:
        """Wait for the task that still ran at the last report, until another is due."""
        return self._await(time.monotonic() + self._order.report_seconds)

    def close(self) -> Report:
        """End the child, and any task with it."""
        if child := self._child:
            self._child = None
            child.close()
        return Report([], None)

    def _await(self, due: float) -> Report:
        assert self._child is not None
        task, answer = self._child.task, self._child.answer(due, self._order.limit)
        if answer is None:
            return Report([], task.seconds())
        if isinstance(answer, Death):
            self.close()
        return Report([Outcome(answer, task.seconds(), bytes(task.printed))], None)


class _Child:
    """A process of `child.main`, in a group of its own with all that it starts."""

    def __init__(self, state: bytes) -> None:
        self._socket, theirs = Pipe()
        with socket.socket(fileno=os.dup(self._socket.fileno())) as same:
            same.setblocking(True)  # whatever `socket.setdefaulttimeout` says
            for timeout in (socket.SO_SNDTIMEO, socket.SO_RCVTIMEO):
                same.setsockopt(socket.SOL_SOCKET, timeout, struct.pack("ll", TRANSFER_SECONDS, 0))
        self._stack, stack = os.pipe()
        self._output, output = os.pipe()
        program = f"from {__package__}.child import main; main()"
        path = os.pathsep.join(os.path.abspath(each) for each in sys.path)  # noqa: PTH100
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", program, str(theirs.fileno()), str(stack)],
            env=os.environ | {"PYTHONPATH": path, "PYTHONIOENCODING": "utf-8:backslashreplace"},
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            pass_fds=(theirs.fileno(), stack),
            process_group=0,
        )
        theirs.close()
        for ours, other in ((self._stack, stack), (self._output, output)):
            os.close(other)
            os.set_blocking(ours, False)
        self._state = state
        self._sent: dict[str, Any] = {}

    def begin(self, parts: dict[str, Any], index: int) -> None:
        self.task = _Task(time.monotonic(), Printed(), Reading())
        parts = {"state": self._state, **parts}
        changed = [
            name
            for name, part in parts.items()
            if part is not (sent := self._sent.get(name)) and (sent is None or part != sent)
        ]
        self._sent = parts
        try:
            self._socket.send((changed, index))
            for name in changed:
                self._socket.send_bytes(parts[name])
        except BlockingIOError:
            self.process.kill()
        except OSError:
            pass  # `answer` tells of a child that has died

    def answer(self, due: float, limit: float | None) -> bytes | Death | None:
        """The task's end, or None if it has not come by the time `due`."""
        while True:
            left = _POLL_SECONDS if limit is None else limit - self.task.seconds()
            wait([self._socket, self._output], min(left, due - time.monotonic(), _POLL_SECONDS))
            # The socket alone may not tell: a process that the task forked would hold it open.
            ended = self.process.poll() is not None
            try:
                answer = self._receive()
            except (EOFError, OSError):
                return self._death(overstayed=False)
            self.task.printed.add(_read(self._output))
            if answer is not None:
                return answer
            if ended:
                return self._death(overstayed=False)
            if limit is not None and self.task.seconds() >= limit:
                self.process.send_signal(STOP_SIGNAL)
                return self._death(overstayed=True)
            if time.monotonic() >= due:
                return None

    def close(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.communicate()
        self._socket.close()
        os.close(self._stack)
        os.close(self._output)

    def _receive(self) -> bytes | None:
        # Bounded, so that a task which reports its clock without end cannot hold the runner.
        for _ in range(10_000):
            if not self._socket.poll():
                break
            if isinstance(message := self._socket.recv(), bytes):
                return message
            self.task.reading = message
        return None

    def _death(self, overstayed: bool) -> Death:
        try:
            status = self.process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            status = -signal.SIGKILL
        self.task.printed.add(_read(self._output))
        return Death(status, _read(self._stack).decode(errors="replace"), overstayed)


def _read(pipe: int) -> bytes:
    try:
        return os.read(pipe, _PIPE_BYTES)
    except BlockingIOError:
        return b""
