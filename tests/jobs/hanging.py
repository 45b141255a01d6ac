"""A plug-in that hangs once each time that a test makes the file named by HANG."""

import os
import time
from contextlib import suppress
from pathlib import Path

from evoray.problems.rainfall.gp import RainGP
from evoray.studies.runs.smoke import TINY


class Hanging(RainGP):
    def evaluate(self, population):
        if "HANG" in os.environ and len(population) > TINY["population"]:
            with suppress(FileNotFoundError):
                Path(os.environ["HANG"]).unlink()
                time.sleep(3600)
        return super().evaluate(population)
