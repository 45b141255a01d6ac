"""Streaming tasks without a cluster: in this process, or in a child that can be stopped."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from ...runtime.exits import is_the_callers
from ...runtime.printed import copying_output
from .monitor import REPORT_SECONDS, Monitor
from .pool import results_of, stream_of
from .runner import Runner
from .serialization import Failure

Tasks = Iterable[tuple[Any, Any, Any]]


def stream_in_child(
    runner: Runner, function: Callable[..., Any], tasks: Tasks, monitor: Monitor
) -> Iterator[tuple[Any, Any]]:
    """As `Pool.stream`, on one runner."""
    stream, chunk = stream_of(function, tasks, monitor), None
    try:
        while chunk := chunk or stream.next_call(actors=1):
            method, arguments = chunk.request()
            if chunk.receive(getattr(runner, method)(*arguments)):
                chunk = None
            stream.report_running()
            yield from results_of(stream.pop_finished() for _ in range(len(stream.finished)))
    finally:
        if chunk:
            runner.close()


def stream_in_process(
    state: Any, function: Callable[..., Any], tasks: Tasks, monitor: Monitor
) -> Iterator[tuple[Any, Any]]:
    """As `Pool.stream`, but with no time limit, and blind to what compiled code prints."""
    for key, table, payload in tasks:
        began = time.monotonic()
        with _reporting(key, monitor), copying_output() as printed:
            try:
                result = function(state, table, payload)
            except Exception as error:
                result = error
            except SystemExit as error:
                if is_the_callers(error):
                    raise
                result = Failure.of(error).exception()
        if not isinstance(result, Exception):
            monitor.record(monitor.group(key), time.monotonic() - began)
        if output := bytes(printed):
            monitor.printed(key, output)
        yield key, result


@contextmanager
def _reporting(key: Any, monitor: Monitor) -> Iterator[None]:
    began, ended = time.monotonic(), threading.Event()

    def report() -> None:
        while not ended.wait(REPORT_SECONDS):
            monitor.running([(key, time.monotonic() - began)])

    (thread := threading.Thread(target=report, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
    monitor.running([])
