"""Operators on the 62 genes: twelve rules of five, then LC and UC."""

import calendar
import random

from evoray.weather import RAIN_LAGS

Genes = list[float]
_LOWER, _UPPER = (0.05, 0.65), (0.35, 0.95)
_PREDICTOR, _PRED_LC, _PRED_UC, _ORDER = 0, 2, 3, 4
_LOWER_GENES = (*range(_PRED_LC, 60, 5), 60)


def initial() -> Genes:
    """Random rules and criteria."""
    genes: Genes = []
    for month in range(1, 13):
        days = calendar.monthrange(2001, month)[1]
        genes += [_draw(_PREDICTOR), days, _draw(_PRED_LC), _draw(_PRED_UC), _draw(_ORDER)]
    return _ordered([*genes, _draw(_PRED_LC), _draw(_PRED_UC)])


def cross(first: Genes, second: Genes) -> Genes:
    """One of the paper's four crossovers for the rules, and uniform crossover for LC and UC."""
    child, kind = first[:], random.randrange(4)
    if kind == 0:
        splits = [*sorted(random.sample(range(1, 60), random.randint(1, 12))), 60]
        spans = zip(splits[::2], splits[1::2], strict=False)
    elif kind == 1:
        share = random.randint(1, 11) / 12
        spans = ((k, k + 5) for k in range(0, 60, 5) if random.random() >= share)
    elif kind == 2:
        spans = ((k + random.randint(0, 5), k + 5) for k in range(0, 60, 5))
    else:
        spans = ((k, k + 1) for k in range(60) if random.random() < 0.5)
    for start, stop in spans:
        child[start:stop] = second[start:stop]
    child[60:] = (random.choice((first, second))[k] for k in (60, 61))
    return _ordered(child)


def mutate_rule(genes: Genes) -> Genes:
    """Draw one gene of one rule afresh."""
    child, gene = genes[:], random.choice((_PREDICTOR, _PRED_LC, _PRED_UC, _ORDER))
    k = 5 * random.randrange(12) + gene
    while child[k] == genes[k]:
        child[k] = _draw(gene)
    return _ordered(child)


def mutate_criterion(genes: Genes, step: float) -> Genes:
    """Move LC or UC by a normal step, reflected at 0 and 1."""
    child, k = genes[:], random.choice((60, 61))
    folded = abs(random.gauss(child[k], step)) % 2
    child[k] = min(folded, 2 - folded)
    return _ordered(child)


def _draw(gene: int) -> float:
    if gene == _PREDICTOR:
        return random.randrange(len(RAIN_LAGS))
    if gene == _ORDER:
        return random.randint(1, 6)
    return random.uniform(*(_LOWER if gene == _PRED_LC else _UPPER))


def _ordered(genes: Genes) -> Genes:
    for k in _LOWER_GENES:
        if genes[k] > genes[k + 1]:
            genes[k], genes[k + 1] = genes[k + 1], genes[k]
    return genes
