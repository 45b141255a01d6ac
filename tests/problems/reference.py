"""DGP's fitness and elite merge, written the slow and obvious way with DEAP, NumPy and SciPy."""

import numpy as np
from deap import gp
from scipy.stats import kendalltau

from evoray.engine import Individual
from evoray.storage.arrays import column_view
from evoray.weather import RAIN_LAGS

# Equation 3: the branches for a low, a middling and a high predictor.
ORDERS = {1: (0, 1, 2), 2: (0, 2, 1), 3: (1, 0, 2), 4: (1, 2, 0), 5: (2, 0, 1), 6: (2, 1, 0)}


def output(problem, tree):
    """A tree's output on every row: 0 where it is negative, and NaN where it is not finite."""
    pset = next(iter(problem.genome.trees.values()))
    with np.errstate(all="ignore"):
        raw = gp.compile(tree, pset)(*(column_view(problem.table, lag) for lag in RAIN_LAGS))
    return np.where(np.isfinite(raw), np.maximum(raw, 0), np.nan).astype(np.float64)


def rmse(errors):
    """Infinite without rows, with a NaN, or where the squares add up to more than float32 holds."""
    squares = np.sum(errors**2)
    fits = len(errors) and squares <= np.finfo(np.float32).max
    return np.sqrt(squares / len(errors)) if fits else np.inf


def split(values, lower_share, upper_share):
    """Each value's class, and the two percentiles that make the classes."""
    lower, upper = np.quantile(values.astype("f8"), [lower_share, upper_share]).astype("f4")
    return np.select([values <= lower, values >= upper], [0, 2], 1), lower, upper


def tau(chosen, true):
    """SciPy's tau-b, or 0 where that is undefined."""
    return np.nan_to_num(np.array(kendalltau(chosen, true))[0]) if len(true) > 1 else 0.0


def branches(table, genes):
    months, chosen = column_view(table, "month"), np.zeros(table.num_rows, int)
    for month in range(12):
        lag, _, lower, upper, order = genes[5 * month : 5 * month + 5]
        classes, _, _ = split(column_view(table, RAIN_LAGS[int(lag)]), lower, upper)
        chosen[months == month] = np.take(ORDERS[int(order)], classes[months == month])
    return chosen


def dgp_scores(problem, individual):
    """The fitness, each branch's penalised RMSE, and tau."""
    actual, m = column_view(problem.table, "target"), problem.settings.penalty
    chosen = branches(problem.table, individual.genes)
    true, lc, uc = split(actual, *individual.genes[60:])
    predicted = np.choose(chosen, [output(problem, tree) for tree in individual.trees])
    floor, ceiling = np.take([-np.inf, lc, uc], true), np.take([lc, uc, np.inf], true)
    crossed = np.select([predicted < floor, predicted > ceiling], [floor, ceiling], predicted)
    errors = np.where(chosen == true, predicted + m * (predicted - crossed), predicted) - actual
    return [rmse(errors), *(rmse(errors[chosen == b]) for b in range(3)), tau(chosen, true)]


def elite(problem, individuals, count):
    """Section 3.4.2."""
    scores = [dgp_scores(problem, each) for each in individuals]
    places = range(len(individuals))
    ranks = [sorted(places, key=lambda i, b=b: scores[i][1 + b]) for b in range(3)]
    ranks.append(sorted(places, key=lambda i: -scores[i][4]))
    merged = []
    for k in range(count):
        donors = [individuals[rank[k]] for rank in ranks]
        trees = [donors[b].trees[b] for b in range(3)]
        trials = [Individual(trees, donor.genes) for donor in donors]
        merged.append(min(trials, key=lambda trial: dgp_scores(problem, trial)[0]))
    return merged
