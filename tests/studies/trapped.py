"""A plug-in that sends one signal in the middle of a generation, if a file beside it says so."""

import itertools
import json
import os
from contextlib import suppress
from pathlib import Path

from evoray.problems.rainfall.dgp import DGP

_TRAP = Path(__file__).with_name("trap.json")
_CALLS = itertools.count(1)


class Trapped(DGP):
    def evaluate(self, population):
        with suppress(FileNotFoundError):
            trap = json.loads(_TRAP.read_text())
            if os.getpid() != trap["spare"] and next(_CALLS) >= trap["call"]:
                _TRAP.rename(_TRAP.with_suffix(".sprung"))  # only one process can
                os.kill(trap["victim"] or os.getpid(), trap["signal"])
        return super().evaluate(population)
