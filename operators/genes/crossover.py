"""Crossover of linear genes, and of those that form a list of rules."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from ...engine.genes import GeneTables
from ...engine.kernel.compiled import compiled, inlined
from ...engine.kernel.intrinsics import float64_bits, float64_from_bits
from ...engine.population import Flags, Positions, frozen
from ...runtime.errors import InputError
from ..random_state import RandomState, random, randrange, state_from
from .mutation import Genes, in_order


class RuleCrossover(IntEnum):
    """The crossovers of Cramer, Kampouridis and Freitas (2018), section 3.2.3, for n rules."""

    SPLIT_POINTS = 0
    """The parent changes at 1 to n random places."""
    WHOLE_RULES = 1
    """Each rule comes whole from the first parent with chance s ÷ n, for one s from 1 to n − 1."""
    SPLIT_EACH_RULE = 2
    """Each rule has its own split, before which it is the first parent's."""
    UNIFORM = 3
    """Each gene comes from either parent."""


def uniform_crossover(
    tables: GeneTables, genes: Genes, parents: Positions, crossing: Flags, rng: np.random.Generator
) -> Genes:
    """One child for each pair in `parents`. Where `crossing` is false it is the first parent."""
    return rule_list_crossover(tables, genes, parents, crossing, (0, 0), rng)


def rule_list_crossover(
    tables: GeneTables,
    genes: Genes,
    parents: Positions,
    crossing: Flags,
    rules: tuple[int, int],
    rng: np.random.Generator,
    kind: RuleCrossover | None = None,
) -> Genes:
    """The same for chromosomes that start with `rules` = (how many, genes in each).

    The rules cross by `kind`, or by one picked for each child. Later genes cross uniformly.
    """
    if rules[0] * rules[1] > genes.shape[1]:
        raise InputError(
            f"{rules[0]} rules of {rules[1]} genes do not fit a chromosome of {genes.shape[1]}."
        )
    children = genes[parents[:, 0]]
    if children.shape[1]:
        rows = np.flatnonzero(crossing)
        fixed = -1 if kind is None else int(kind)
        donors = parents[rows, 1]
        _cross(frozen(genes, "f8"), donors, rows, *rules, fixed, state_from(rng), children)
    return in_order(tables, children)


@compiled
def _cross(
    genes: Genes,
    donors: NDArray,
    rows: NDArray,
    rules: int,
    width: int,
    fixed: int,
    rng_state: RandomState,
    children: Genes,
) -> None:
    for k in range(len(rows)):
        child, donor = children[rows[k]], genes[donors[k]]
        kind = randrange(rng_state, 4) if fixed < 0 else fixed
        if kind == RuleCrossover.SPLIT_POINTS.value:
            _split_points(child, donor, rules, width, rng_state)
        elif kind == RuleCrossover.WHOLE_RULES.value:
            share = (1 + randrange(rng_state, rules - 1)) / max(rules, 2)
            for rule in range(rules):
                _take_tail(child, donor, rule, width, 0 if random(rng_state) < share else width)
        elif kind == RuleCrossover.SPLIT_EACH_RULE.value:
            for rule in range(rules):
                _take_tail(child, donor, rule, width, randrange(rng_state, width + 1))
        for gene in range(0 if kind == RuleCrossover.UNIFORM.value else rules * width, len(child)):
            # Selecting by bits avoids a branch that would be mispredicted half the time.
            own, other = float64_bits(child[gene]), float64_bits(donor[gene])
            child[gene] = float64_from_bits(own ^ (own ^ other) * (random(rng_state) < 0.5))


@inlined
def _split_points(
    child: NDArray, donor: NDArray, rules: int, width: int, rng_state: RandomState
) -> None:
    splits, length, from_donor = 1 + randrange(rng_state, rules), rules * width, False
    for gene in range(1, length):
        # Selection sampling: every set of places is equally likely.
        split = random(rng_state) * (length - gene) < splits
        splits, from_donor = splits - split, from_donor != split
        child[gene] = donor[gene] if from_donor else child[gene]


@inlined
def _take_tail(child: NDArray, donor: NDArray, rule: int, width: int, count: int) -> None:
    for gene in range((rule + 1) * width - count, (rule + 1) * width):
        child[gene] = donor[gene]
