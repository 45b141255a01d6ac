"""Writing a sweep's runs and tables, in this process or in one that does nothing else."""

import fcntl
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..runtime.errors import EvorayError
from ..storage.files import remove_temporary_files, write_atomically, write_new_folder
from ..storage.folders import await_child, lock_for_child
from .journal import JOURNAL_FILE, Journal, failed_folders
from .results_table import RESULTS_FILE, write_tables

OUTPUT_FILE = "output.txt"  # what a run printed

_TABLE_SECONDS = 30.0
_TABLE_SHARE = 0.02  # of the time at most, so a long table is written less often
_PIPE_BYTES = 1 << 20
# A signal may reach every process of a job. The writer ends when the sweep does, with all written.
_PROGRAM = f"""
import signal, sys
for number in signal.SIGINT, signal.SIGTERM:
    signal.signal(number, signal.SIG_IGN)
from {__name__} import serve
serve(*map(int, sys.argv[1:]))
"""


class Writer:
    """Writes into a folder whose lock is held. `varied` and `wanted` are those of the table."""

    def __init__(self, folder: Path, varied: list[str], wanted: Callable[[str], bool]) -> None:
        self._folder, self._varied, self._wanted = folder, varied, wanted
        self._journal = Journal(folder)
        self._table_due, self._is_tabulated = time.monotonic() + _TABLE_SECONDS, False

    def add(self, run_folder: str, files: Mapping[str, bytes], line: bytes) -> None:
        """Store a run. Only its journal line, which holds the model, is flushed to the disk."""
        folder, self._is_tabulated = self._folder / run_folder, False
        if folder.is_dir():
            remove_temporary_files(folder)
            (folder / OUTPUT_FILE).unlink(missing_ok=True)
            for name, content in files.items():
                write_atomically(folder / name, content, durable=False)
        elif files:
            write_new_folder(folder, files)
        self._journal.append(line)
        if (now := time.monotonic()) > self._table_due:
            self._table_due = now + max(_TABLE_SECONDS, self._refresh_table() / _TABLE_SHARE)

    def tabulate(self) -> pa.Table:
        """Bring `results.parquet` up to date."""
        table = write_tables(self._folder, self._varied, self._wanted)
        self._is_tabulated = True
        return table

    def close(self) -> None:
        """Wait until the journal is on the disk, and write the table if there is room for it."""
        with closing(self._journal), suppress(OSError):
            if not self._is_tabulated:
                self.tabulate()

    def _refresh_table(self) -> float:
        """Write the table in mid-sweep. Returns the seconds that this takes."""
        start = time.monotonic()
        self.tabulate()
        return time.monotonic() - start


class WriterProcess:
    """A `Writer` in a process of its own, fed through a pipe. `add` waits while the pipe is full.

    The process stores and tabulates all that it was sent, even if this one is killed. It ends at
    its first error, which the next call raises here.
    """

    def __init__(self, folder: Path, varied: list[str], wanted: Callable[[str], bool]) -> None:
        self._folder, self._wanted, self._has_failed = folder, wanted, False
        dropped = {each for each in failed_folders(folder) if not wanted(each)}
        orders, self._orders = multiprocessing.Pipe(duplex=False)
        self._replies, replies = multiprocessing.Pipe(duplex=False)
        with suppress(AttributeError, OSError):  # only Linux can widen a pipe
            fcntl.fcntl(orders, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        with orders, replies, lock_for_child(folder) as lock:
            ends = orders.fileno(), replies.fileno()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, *map(str, ends)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                pass_fds=(*ends, lock.fileno()),
                start_new_session=True,
            )
        self._send((folder, varied, dropped))

    def add(self, run_folder: str, files: Mapping[str, bytes], line: bytes) -> None:
        """Send a run to be stored."""
        self._send((self._wanted(run_folder), run_folder, files, line))

    def tabulate(self) -> pa.Table:
        """Wait until all runs are stored and `results.parquet` is up to date."""
        self._send(None)
        self._await_reply()
        with pq.ParquetFile(self._folder / RESULTS_FILE) as file:
            return file.read().replace_schema_metadata()

    def close(self) -> None:
        """Wait until the journal is on the disk and the process has ended."""
        self._orders.close()
        with self._replies:
            status = self._process.wait()
            await_child(self._folder)
            while status and not self._has_failed:  # an interrupted `tabulate` leaves a reply
                self._await_reply()

    def _send(self, order: Any) -> None:
        try:
            self._orders.send(order)
        except BrokenPipeError:
            self._await_reply()

    def _await_reply(self) -> None:
        try:
            error = self._replies.recv()
        except EOFError:
            status = self._process.wait()
            how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            error = EvorayError(f"The process that writes to {self._folder} {how}.")
        if error:
            self._has_failed = True
            raise error from None


class _ForkingWriter(Writer):
    """Leaves the table in mid-sweep to a child, so that no run waits for it."""

    def __init__(self, folder: Path, varied: list[str], dropped: set[str]) -> None:
        super().__init__(folder, varied, lambda each: each not in dropped)
        self._dropped, self._counted_seconds = dropped, 0.0
        self._child: Any = None

    def take(self, wanted: bool, run_folder: str, files: Mapping[str, bytes], line: bytes) -> None:
        if not wanted:
            self._dropped.add(run_folder)
        self.add(run_folder, files, line)

    def tabulate(self) -> pa.Table:
        self._end_child()
        return super().tabulate()

    def _refresh_table(self) -> float:
        if self._child and self._child.is_alive():
            return 0.0
        seconds = os.times().children_user + os.times().children_system
        before, self._counted_seconds = self._counted_seconds, seconds
        self._child = multiprocessing.get_context("fork").Process(target=self._write_in_child)
        self._child.start()
        return self._counted_seconds - before  # the CPU time of the child before

    def _write_in_child(self) -> None:
        with suppress(OSError):  # the writer meets a full disk too, and reports it
            # Readers take a table to be complete unless it is older than the journal.
            older = (self._folder / JOURNAL_FILE).stat().st_mtime - 1
            super().tabulate()
            os.utime(self._folder / RESULTS_FILE, (older, older))

    def _end_child(self) -> None:
        if self._child:
            self._child.kill()
            self._child.join()
            remove_temporary_files(self._folder)
            self._child = None


def serve(orders_descriptor: int, replies_descriptor: int) -> None:
    """The program of a `WriterProcess`. An order is a run, or None for the table."""
    orders = Connection(orders_descriptor, writable=False)
    replies = Connection(replies_descriptor, readable=False)

    def received() -> Iterator[Any]:
        with suppress(EOFError, OSError):  # the sweep has ended, perhaps in mid-order
            while True:
                yield orders.recv()

    def reply(error: Exception | None) -> None:
        with suppress(BrokenPipeError):
            replies.send(error)

    stream = received()
    try:
        if arguments := next(stream, None):
            with closing(_ForkingWriter(*arguments)) as writer:
                for order in stream:
                    if order:
                        writer.take(*order)
                    else:
                        writer.tabulate()
                        reply(None)
    except (OSError, EvorayError) as error:
        reply(error)
        sys.exit(1)
