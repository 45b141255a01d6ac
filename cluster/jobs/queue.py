"""A first-come, first-served queue of the processes on one machine.

Each holds a lock on a numbered file, its ticket. The lock ends with the process, however that
ends, so the queue needs no server and cannot be blocked by the dead.
"""

import fcntl
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

POLL_SECONDS = 0.5


@contextmanager
def in_turn(folder: Path, name: str, waiting: Callable[[list[str]], None]) -> Iterator[None]:
    """Enter the block once all who came before have left theirs.

    Until then, `waiting` is called with their names, in order, whenever these change.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        with _tickets(folder) as held:
            own = max(held, default=0) + 1
            ticket = stack.enter_context((folder / f"{own}-{name}.ticket").open("wb"))
            fcntl.flock(ticket, fcntl.LOCK_EX)
        reported = None
        while ahead := [held[number] for number in sorted(held) if number < own]:
            if ahead != reported:
                waiting(reported := ahead)
            time.sleep(POLL_SECONDS)
            with _tickets(folder) as held:
                pass
        yield


@contextmanager
def _tickets(folder: Path) -> Iterator[dict[int, str]]:
    """The holder of each ticket. Those without one are deleted. Only the block can add any."""
    with (folder / "lock").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        held = {}
        for path in folder.glob("*.ticket"):
            with path.open("ab") as ticket:
                try:
                    fcntl.flock(ticket, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    path.unlink()
                except BlockingIOError:
                    number, _, name = path.stem.partition("-")
                    held[int(number)] = name
        yield held
