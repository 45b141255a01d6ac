"""Each contender's search under a budget of CPU time. Run as a module, it does a file of trials.

The peers' environment has no evoray and evoray's has no peers, so each imports its own library.
"""

# pyright: reportMissingImports=false

import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .recovery_formulas import Floats

FUNCTIONS = ("add", "sub", "mul", "div", "sqrt", "log", "exp", "sin", "cos")
Predict = Callable[[Floats], Floats]

_ENDLESS = 1_000_000
_FINISHING_SECONDS = 0.1  # what evoray keeps back to refine and simplify its formulas

OPERON = {
    "population_size": 500,
    "max_length": 25,
    "optimizer_iterations": 5,
    "local_search_probability": 0.2,
    "objectives": ["rmse", "length"],
    "epsilon": 1e-6,
    "model_selection_criterion": "bayesian_information_criterion",
}
GPLEARN = {
    "population_size": 300,
    "tournament_size": 10,
    "init_depth": (2, 4),
    "const_range": (-2.0, 2.0),
    "p_crossover": 0.7,
    "p_subtree_mutation": 0.1,
    "p_hoist_mutation": 0.05,
    "p_point_mutation": 0.1,
}


def fit_evoray(inputs: Floats, target: Floats, seed: int, seconds: float) -> Predict:
    """The default settings. `max_seconds` reads the wall clock, so this loop ends the search."""
    import pyarrow as pa

    from evoray.engine.coordinator import search
    from evoray.engine.executor import LocalExecutor
    from evoray.engine.streams import Streams
    from evoray.operators.migration import Migration
    from evoray.problems.regression import Regression, RegressionSettings

    def table(rows: Floats) -> pa.Table:
        return pa.table({f"x{k}": column for k, column in enumerate(rows.T)})

    due = time.process_time() + seconds - _FINISHING_SECONDS
    settings = RegressionSettings(target="y", functions=FUNCTIONS, generations=_ENDLESS)
    problem = Regression(settings, table(inputs).append_column("y", [target]))
    events = search(settings, Streams(seed), LocalExecutor(problem), Migration(settings))
    last = next(e for e in events if e.state.generation and time.process_time() >= due)
    solution = problem.solution(last.state.archive())
    return lambda rows: problem.predict(solution, table(rows))


def fit_operon(inputs: Floats, target: Floats, seed: int, seconds: float) -> Predict:
    """NSGA-II on error and length, with linear scaling and Levenberg-Marquardt."""
    from pyoperon.sklearn import SymbolicRegressor

    due, finished = time.process_time() + seconds, threading.Event()

    def watch(evaluator: Any) -> None:
        # Operon's own limit is in whole seconds of the wall clock. Its budget ends it at once.
        while not finished.wait(max(due - time.process_time(), 0.002)):
            if time.process_time() >= due:
                evaluator.Budget = 0

    class Budgeted(SymbolicRegressor):
        def _init_generator(self, name: str, evaluator: Any, *parts: Any) -> Any:
            threading.Thread(target=watch, args=[evaluator], daemon=True).start()
            return super()._init_generator(name, evaluator, *parts)

    names = [{"sqrt": "sqrtabs", "log": "logabs"}.get(name, name) for name in FUNCTIONS]
    model = Budgeted(
        allowed_symbols=",".join([*names, "constant", "variable"]),
        generations=_ENDLESS,
        max_evaluations=10**12,
        random_state=seed,
        **OPERON,
    )
    try:
        return model.fit(inputs, target).predict
    finally:
        finished.set()


def fit_gplearn(inputs: Floats, target: Floats, seed: int, seconds: float) -> Predict:
    """One generation after another. Its correlation metric and a last fit give linear scaling."""
    from gplearn.functions import make_function
    from gplearn.genetic import SymbolicRegressor

    due = time.process_time() + seconds
    exp = make_function(function=lambda x: np.exp(x.clip(max=80)), name="exp", arity=1, wrap=False)
    model = SymbolicRegressor(
        function_set=[exp if name == "exp" else name for name in FUNCTIONS],
        generations=1,
        metric="pearson",
        stopping_criteria=1 - 1e-12,
        parsimony_coefficient=1e-4,
        warm_start=True,
        low_memory=True,
        random_state=seed,
        **GPLEARN,
    )
    best, correlation = None, -1.0
    while best is None or (time.process_time() < due and correlation < 1 - 1e-12):
        champion = model.fit(inputs, target)._program
        # It has no elitism, so a later generation may lose the best.
        if best is None or champion.raw_fitness_ > correlation:
            best, correlation = champion, champion.raw_fitness_
        model.generations += 1
    line = np.polyfit(best.execute(inputs), target, 1) if correlation > 0 else [target.mean()]
    return lambda rows: np.polyval(line, best.execute(rows))


CONTENDERS = {"evoray": fit_evoray, "Operon": fit_operon, "gplearn": fit_gplearn}


def main(name: str, seconds: str, source: str, destination: str) -> None:
    """Fit each trial in `source`, which lacks the fresh targets, and save the predictions."""
    warnings.simplefilter("ignore")
    fit, trials = CONTENDERS[name], np.load(source)
    fit(trials["inputs0"], trials["target0"], 0, 0.01)  # importing and compiling are not counted
    predictions, used = [], []
    for k, seed in enumerate(trials["seeds"].tolist()):
        inputs, target, start = trials[f"inputs{k}"], trials[f"target{k}"], time.process_time()
        predict = fit(inputs, target, seed, float(seconds))
        used.append(time.process_time() - start)
        predictions.append(predict(trials[f"fresh{k}"]))
    np.savez(destination, predictions=predictions, seconds=used)


if __name__ == "__main__":
    main(*sys.argv[1:])
