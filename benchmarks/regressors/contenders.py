"""How each library is set up and held to its time.

The peers' environment has no evoray and evoray's has no peers, so each imports its own library.
"""

# pyright: reportMissingImports=false

import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FUNCTIONS = ("add", "sub", "mul", "div", "sqrt", "log", "exp", "sin", "cos")

_ENDLESS = 1_000_000
_FINISHING_SECONDS = 0.2  # what evoray keeps back to refine and simplify its formulas

OPERON = {
    "population_size": 500,
    "max_length": 25,
    "optimizer_iterations": 5,
    "local_search_probability": 0.2,
    "objectives": ["rmse", "length"],
    "epsilon": 1e-6,
    "model_selection_criterion": "bayesian_information_criterion",
}
OPERON_ON_TABLES = OPERON | {
    "max_length": 50,
    "objectives": ["r2", "length"],
    "epsilon": 1e-5,
    "model_selection_criterion": "minimum_description_length",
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
XGBOOST = {"max_depth": 4, "eta": 0.1, "subsample": 0.8, "min_child_weight": 3, "max_bin": 64}
XGBOOST_CHOICES = {
    "max_depth": (2, 3, 4, 6, 8),
    "eta": (0.05, 0.1, 0.2),
    "subsample": (0.6, 0.8, 1.0),
    "colsample_bynode": (0.5, 1.0),
    "min_child_weight": (1, 3, 10),
}
_FOLDS, _MANY_ROWS, _ROUNDS, _PATIENCE = 5, 2000, 10, 2


@dataclass(frozen=True)
class Trial:
    """Rows to fit within `seconds` of CPU time. With no such limit, evoray has its defaults."""

    inputs: Floats
    target: Floats
    test_inputs: Floats
    seed: int
    seconds: float | None
    noisy: bool


class Model(NamedTuple):
    """`describe` gives a formula of x0, x1 and so on, if there is one, and the count of nodes."""

    predict: Callable[[Floats], Floats]
    describe: Callable[[], tuple[str, int]]


def fit_evoray(trial: Trial) -> Model:
    """The estimator with its defaults, but for a limit of time in place of one of generations."""
    from evoray.studies.estimator import SymbolicRegressor

    model = SymbolicRegressor(random_state=trial.seed)
    if trial.seconds is not None:
        seconds = max(trial.seconds - _FINISHING_SECONDS, trial.seconds / 2)
        model.set_params(generations=_ENDLESS, max_seconds=seconds)
    with mock.patch("time.perf_counter", time.process_time):  # the clock that `max_seconds` reads
        model.fit(trial.inputs, trial.target)
    return Model(model.predict, lambda: (model.formula_.text(), model.formula_.size))


def fit_operon(trial: Trial) -> Model:
    """NSGA-II on error and length, with linear scaling and Levenberg-Marquardt.

    Noisy rows are standardised. As in its authors' entry to SRBench, the model then has the least
    description length, given a random forest's error as the noise.
    """
    if not trial.noisy:
        return _operon(trial.inputs, trial.target, trial, OPERON)
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.preprocessing import StandardScaler

    start, scaler = time.process_time(), StandardScaler().fit(trial.inputs)
    mean, std = trial.target.mean(), trial.target.std() or 1.0
    inputs, target = scaler.transform(trial.inputs), (trial.target - mean) / std
    few = inputs[:500], target[:500]  # a whole forest would take all of the time
    forest = RandomForestRegressor(10, max_features=0.33, random_state=trial.seed).fit(*few)
    noise = max(np.sqrt(np.mean((forest.predict(few[0]) - few[1]) ** 2)), 1e-6)
    # Within seconds, it does far better on large tables with fewer rows and less optimisation.
    inputs, target = inputs[:_MANY_ROWS], target[:_MANY_ROWS]
    share = min(OPERON["local_search_probability"], 100 / len(target))
    settings = OPERON_ON_TABLES | {"uncertainty": [noise], "local_search_probability": share}
    model = _operon(inputs, target, trial, settings, time.process_time() - start)
    return Model(lambda rows: mean + std * model.predict(scaler.transform(rows)), model.describe)


def _operon(
    inputs: Floats, target: Floats, trial: Trial, settings: dict[str, Any], used: float = 0.0
) -> Model:
    from pyoperon.sklearn import SymbolicRegressor

    due, finished = time.process_time() + trial.seconds - used, threading.Event()

    def watch(evaluator: Any) -> None:
        # Operon's own limit is in whole seconds of the wall clock. Its budget ends it at once.
        while not finished.wait(max(due - time.process_time(), 0.002)):
            if time.process_time() >= due:
                evaluator.Budget = 0

    class Budgeted(SymbolicRegressor):
        def _init_generator(self, name: str, evaluator: Any, *parts: Any) -> Any:
            threading.Thread(target=watch, args=[evaluator], daemon=True).start()
            return super()._init_generator(name, evaluator, *parts)

    def describe() -> tuple[str, int]:
        names = [f"x{k}" for k in range(inputs.shape[1])]
        # Any node but a constant may have a weight, which is a constant and a product.
        weights = sum(node.Value != 1 and not node.IsConstant for node in model.model_.Nodes)
        return model.get_model_string(model.model_, 12, names), model.model_.Length + 2 * weights

    symbols = [{"sqrt": "sqrtabs", "log": "logabs"}.get(name, name) for name in FUNCTIONS]
    model = Budgeted(
        allowed_symbols=",".join([*symbols, "constant", "variable"]),
        generations=_ENDLESS,
        max_evaluations=10**12,
        random_state=trial.seed,
        **settings,
    )
    try:
        return Model(model.fit(inputs, target).predict, describe)
    finally:
        finished.set()


def fit_gplearn(trial: Trial) -> Model:
    """One generation after another. Its correlation metric and a last fit give linear scaling."""
    from gplearn.functions import make_function
    from gplearn.genetic import SymbolicRegressor

    inputs, target, due = trial.inputs, trial.target, time.process_time() + trial.seconds
    exp = make_function(function=lambda x: np.exp(x.clip(max=80)), name="exp", arity=1, wrap=False)
    model = SymbolicRegressor(
        function_set=[exp if name == "exp" else name for name in FUNCTIONS],
        generations=1,
        metric="pearson",
        stopping_criteria=1 - 1e-12,
        parsimony_coefficient=1e-4,
        warm_start=True,
        low_memory=True,
        random_state=trial.seed,
        **GPLEARN,
    )
    best, correlation = None, -1.0
    while best is None or (time.process_time() < due and correlation < 1 - 1e-12):
        champion = model.fit(inputs, target)._program
        # It has no elitism, so a later generation may lose the best.
        if best is None or champion.raw_fitness_ > correlation:
            best, correlation = champion, champion.raw_fitness_
        model.generations += 1
    a, b = np.polyfit(best.execute(inputs), target, 1) if correlation > 0 else (0, target.mean())
    text = f"{a} * {str(best).lower()} + {b}"
    return Model(lambda rows: a * best.execute(rows) + b, lambda: (text, best.length_ + 4))


def fit_xgboost(trial: Trial) -> Model:
    """A random search with early stopping by cross-validation. The best folds' mean predicts.

    With many rows there is one fold, since the time is too short for more.
    """
    import xgboost

    due, rng = time.process_time() + trial.seconds, np.random.default_rng(trial.seed)
    many = len(trial.target) > _MANY_ROWS
    fold = rng.permutation(len(trial.target)) % (2 * _FOLDS if many else _FOLDS)
    folds = [
        [xgboost.DMatrix(trial.inputs[r], trial.target[r]) for r in (fold != k, fold == k)]
        for k in range(1 if many else _FOLDS)
    ]
    settings, best, least = XGBOOST | {"max_depth": 6} if many else XGBOOST, ([], 0), np.inf
    while not best[0] or time.process_time() < due:
        fixed = {"nthread": 1, "seed": trial.seed}
        boosters = [xgboost.Booster(settings | fixed, matrices) for matrices in folds]
        errors = []
        for rounds in itertools.count(_ROUNDS, _ROUNDS):
            misses = []
            for booster, (fitted, held) in zip(boosters, folds, strict=True):
                for k in range(rounds - _ROUNDS, rounds):
                    booster.update(fitted, k)
                misses.append(booster.predict(held) - held.get_label())
            errors.append(np.mean(np.concatenate(misses).astype(np.float64) ** 2))
            if errors[-1] < least:
                best, least = (boosters, rounds), errors[-1]
            if len(errors) - 1 - np.argmin(errors) >= _PATIENCE or time.process_time() >= due:
                break
        settings = XGBOOST | {name: rng.choice(each) for name, each in XGBOOST_CHOICES.items()}
    kept = [booster[: best[1]] for booster in best[0]]
    return Model(
        lambda rows: np.mean([booster.inplace_predict(rows) for booster in kept], axis=0),
        lambda: ("", sum(tree.count("\n") for booster in kept for tree in booster.get_dump())),
    )


def fit_least_squares(trial: Trial) -> Model:
    """A straight line in all the inputs."""
    from sklearn.linear_model import LinearRegression

    model = LinearRegression().fit(trial.inputs, trial.target)
    return Model(model.predict, lambda: ("", 4 * trial.inputs.shape[1] + 1))


PEERS = {"Operon": fit_operon, "gplearn": fit_gplearn, "XGBoost": fit_xgboost}
CONTENDERS = {"evoray": fit_evoray, "least-squares": fit_least_squares, **PEERS}
