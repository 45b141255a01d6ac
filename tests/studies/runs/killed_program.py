"""Do a run or a sweep over and over, and SIGKILL it one file operation later each time.

Attempt N writes to FOLDER/N. The program ends with the first attempt that finishes.
"""

import itertools
import os
import signal
import sys
from pathlib import Path

from tests.studies.specimens import sweep_here, tiny_run

_OPERATIONS = {"open", "os.mkdir", "os.remove", "os.rename"}
SETTINGS = {"islands": 2, "migration_interval": 1, "generations": 1}


def work(kind, out):
    if kind == "run":
        return tiny_run(out, settings=SETTINGS, checkpoint_seconds=0)
    return sweep_here(out.parent / "study.toml", out)


def die_at(moment, out):
    count = itertools.count()

    def hook(event, arguments):
        ours = event in _OPERATIONS and str(arguments[0]).startswith(str(out))
        if ours and next(count) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


def main(kind, folder):
    work(kind, folder / "whole")
    for moment in itertools.count():
        if os.fork() == 0:
            die_at(moment, folder / str(moment))
            work(kind, folder / str(moment))
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.wait()[1])
        if status != -signal.SIGKILL:
            return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2])))
