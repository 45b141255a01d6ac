"""Keeping what a piece of work prints, within a bound."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

KEPT_BYTES = 32 << 10  # of the start, and again of the end


class Printed:
    """The start and the end of some output. `bytes` gives both, and says how much lay between."""

    def __init__(self) -> None:
        self._kept, self._dropped = bytearray(), 0

    def add(self, output: bytes) -> None:
        """Append to the output."""
        self._kept += output
        if (excess := len(self._kept) - 2 * KEPT_BYTES) > 0:
            del self._kept[KEPT_BYTES : KEPT_BYTES + excess]
            self._dropped += excess

    def __bytes__(self) -> bytes:
        if not self._dropped:
            return bytes(self._kept)
        start, end = (
            part.decode(errors="ignore")  # the cut may split a character
            for part in (self._kept[:KEPT_BYTES], self._kept[KEPT_BYTES:])
        )
        return f"{start}\n[{self._dropped:,} bytes are left out here]\n{end}".encode()


@contextmanager
def copying_output() -> Iterator[Printed]:
    """Keep a copy of what this thread writes to `sys.stdout` and `sys.stderr`."""
    printed = Printed()
    out: Any = sys.stdout and _Copying(sys.stdout, printed)
    err: Any = sys.stderr and _Copying(sys.stderr, printed)
    with redirect_stdout(out), redirect_stderr(err):
        yield printed


class _Copying:
    def __init__(self, stream: Any, printed: Printed) -> None:
        self._stream, self._printed, self._thread = stream, printed, threading.get_ident()

    def write(self, text: str) -> int:
        written = self._stream.write(text)
        if threading.get_ident() == self._thread:
            self._printed.add(text.encode(errors="backslashreplace"))
        return written

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
