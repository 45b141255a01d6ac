"""A plug-in whose runs a test can hold up, one node at a time. It needs the file beside it."""

from gate import wait_at_gate

from evoray.cluster.pool import supervisor
from evoray.problems.rainfall.gp import RainGP
from evoray.studies.runs.smoke import TINY

# The job's driver loads this file too. On a busy machine an actor can be slow to start.
supervisor.PLACEMENT_SECONDS = 120


class Gated(RainGP):
    def evaluate(self, population):
        if len(population) > TINY["population"]:
            wait_at_gate(self)
        return super().evaluate(population)
