"""Turning Ctrl-C and SIGTERM into one exception, or deferring them to the end of a block."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DEFAULTS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


class Stopped(KeyboardInterrupt):
    """The user or the system asked the work to stop. `number` is the signal's."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


class _Handler:
    def __init__(self) -> None:
        self._arrived: int | None = None

    def __call__(self, number: int, _: object) -> None:
        self._arrived = self._arrived or number
        self.check()

    def check(self) -> None:
        if self._arrived:
            raise Stopped(self._arrived)


@contextmanager
def stop_on_signals() -> Iterator[Callable[[], None]]:
    """Raise `Stopped` on either signal, unless the caller has a handler of its own for it.

    Compiled code can swallow an exception or turn it into another. So the block is given a function
    that raises it again, and whatever else ends the block after a signal becomes `Stopped` too.
    A block inside another receives the same signals.
    """
    main = threading.current_thread() is threading.main_thread()
    present = {number: signal.getsignal(number) for number in _DEFAULTS if main}
    handler = next((each for each in present.values() if isinstance(each, _Handler)), _Handler())
    taken = [number for number, each in present.items() if each == _DEFAULTS[number]]
    for number in taken:
        signal.signal(number, handler)
    try:
        yield handler.check
    except Exception as error:
        if not isinstance(error, OSError):  # the user must learn of a save that failed
            handler.check()
        raise
    finally:
        for number in taken:
            signal.signal(number, _DEFAULTS[number])


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Deliver SIGINT and SIGTERM to the caller's handlers only when the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: arrived.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if callable(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in arrived:
            signal.raise_signal(number)
