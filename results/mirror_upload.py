"""The process that follows a sweep's folder and uploads its runs, until its input says to end.

It prints, as JSON lines, how many bytes of the journal the mirror holds, and any problem.
"""

import json
import os
import select
import signal
import sys
from contextlib import suppress
from pathlib import Path

from ..runtime.errors import EvorayError
from .mirror import Mirror, OtherSweepError

_INTERVAL_SECONDS = 2.0


def follow(mirror: Mirror) -> None:
    """Upload what is new at every interval, and once more at the end."""
    in_step = last = False
    while True:
        try:
            # After a failure, and to be sure at the end, ask the store what it really holds.
            if last or not in_step:
                if mirror.lacking():
                    raise mirror.other_sweep_error()
                if not mirror.exists():
                    mirror.mark()
            more = in_step = True
            while more:
                more = mirror.upload()
                _tell(mirror)
        except (EvorayError, OSError) as error:
            in_step = False
            _tell(mirror, str(error))
            last |= isinstance(error, OtherSweepError)
        if last:
            return
        last = bool(select.select([sys.stdin], [], [], _INTERVAL_SECONDS)[0])


def _tell(mirror: Mirror, problem: str = "") -> None:
    with suppress(BrokenPipeError):  # the driver was killed, and its last runs still count
        os.write(sys.stdout.fileno(), f"{json.dumps([mirror.shared.end, problem])}\n".encode())


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # the driver ends it, after its last runs
    follow(Mirror(sys.argv[1], Path(sys.argv[2])))
