"""gplearn, with the race's functions and limits in place of its own."""

# pyright: reportMissingImports=false

from typing import Any
from unittest.mock import patch

import numpy as np
from gplearn._program import _Program
from gplearn.functions import _Function
from gplearn.genetic import SymbolicRegressor

from .contender import INITIAL_DEPTHS, Clock, Log, Task
from .formulas import FUNCTIONS, Floats, Token


def plain(task: Task, columns: Floats, target: Floats) -> Log:
    """It has no limits, so here a child that breaks one gives way to its parent, as in DEAP."""
    clock, log, unlimited = Clock(), Log(), _Program.crossover

    def crossover(parent: Any, donor: Any, random_state: Any) -> Any:
        child, *origins = unlimited(parent, donor, random_state)
        fits = len(child) <= task.max_size and _depth(child) <= task.max_depth
        return child if fits else parent.reproduce(), *origins

    class Watched(SymbolicRegressor):
        def _verbose_reporter(self, run_details: Any = None) -> None:
            if run_details is None:
                return
            with clock.paused() as seconds:
                programs = self._programs[-1]
                nodes = sum(program.length_ for program in programs)
                champion = programs[np.nanargmin([each.raw_fitness_ for each in programs])]
                log.node_rows += nodes * len(target)
                log.seconds.append(seconds)
                log.best_formulas.append(list(map(_token, champion.program)))
                log.sizes.append(nodes / len(programs))

    model = Watched(
        population_size=task.population,
        generations=task.generations + 1,  # it counts the random first one
        tournament_size=task.tournament,
        function_set=[_Function(call, name, arity) for name, (call, arity) in FUNCTIONS.items()],
        init_depth=INITIAL_DEPTHS,
        metric="rmse",
        parsimony_coefficient=0.0,
        low_memory=True,
        verbose=1,
        random_state=task.seed,
    )
    # Its subtree mutation is a crossover too.
    with patch.object(_Program, "crossover", crossover), np.errstate(all="ignore"):
        model.fit(columns.T.astype(float), target.astype(float))  # its constants are float64
    return log


def _depth(program: list[Any]) -> int:
    depths, deepest = [0], 0
    for node in program:
        depth = depths.pop()
        deepest = max(deepest, depth)
        depths += [depth + 1] * getattr(node, "arity", 0)
    return deepest


def _token(node: Any) -> Token:
    return node.name if isinstance(node, _Function) else node
