"""Ctrl-C and SIGTERM as one exception, so that both save and stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Stopped(KeyboardInterrupt):
    """The user or the system asked the work to stop. `number` is the signal's."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


@contextmanager
def stop_on_signals() -> Iterator[Callable[[], None]]:
    """Raise `Stopped` on either signal, unless the caller has a handler of its own for it.

    Compiled code can swallow an exception or turn it into another. So the block is given a function
    that raises it again, and whatever else ends the block after a signal becomes `Stopped` too.
    """
    arrived: list[int] = []

    def check() -> None:
        if arrived:
            raise Stopped(arrived[0])

    def handle(number: int, _: object) -> None:
        arrived.append(number)
        check()

    usual = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    main = threading.current_thread() is threading.main_thread()
    taken = [number for number in usual if main and signal.getsignal(number) == usual[number]]
    for number in taken:
        signal.signal(number, handle)
    try:
        yield check
    except Exception as error:
        if not isinstance(error, OSError):  # a save that failed must be heard of
            check()
        raise
    finally:
        for number in taken:
            signal.signal(number, usual[number])
