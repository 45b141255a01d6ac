"""Subtree crossover within the limits of type, depth and size."""

import numpy as np
from numpy.typing import NDArray

from ...engine import Population
from ...engine.kernel.compiled import compiled, inlined
from ...engine.population import Flags, Positions, Trees, frozen
from .space import TreeContext, TreeSpace, append, lacks_room
from .traversal import height, locate, pick_node, subtree_end

_CUTS, _GRAFTS_PER_CUT = 8, 8


def subtree_crossover(
    space: TreeSpace,
    population: Population,
    parents: Positions,
    crossing: Flags,
    rng: np.random.Generator,
) -> Population:
    """One child for each pair in `parents`: the first parent with subtrees of the second.

    `crossing` (children × trees) says which trees cross, each with the same tree of the other
    parent. A whole row of it gives branch-wise crossover. A tree stays as it is if 64 tries find no
    subtree that fits.
    """
    arguments = population.flat_trees(), frozen(parents, np.int64), crossing.ravel()
    genes = population.genes.take(parents[:, 0], axis=0)
    return space.write(_cross, genes, rng, *arguments, source=population)


@compiled
def _cross(
    context: TreeContext, out: Trees, done: int, source: Trees, parents: NDArray, crossing: NDArray
) -> int:
    trees = len(context.tables.roots)
    for tree in range(done, len(parents) * trees):
        child, position = divmod(tree, trees)
        first, second = parents[child, 0] * trees + position, parents[child, 1] * trees + position
        start, stop = source.offsets[first], source.offsets[first + 1]
        other, other_stop = source.offsets[second], source.offsets[second + 1]
        if lacks_room(out, tree, context.limits, stop - start):
            return tree
        cut = cut_end = graft = graft_end = 0
        if crossing[tree]:
            host, donor = source.symbols[start:stop], source.symbols[other:other_stop]
            root = context.tables.roots[position]
            cut, cut_end, graft, graft_end = _match(context, root, host, donor)
        at = append(out, out.offsets[tree], source, start, start + cut)
        at = append(out, at, source, other + graft, other + graft_end)
        out.offsets[tree + 1] = append(out, at, source, start + cut_end, stop)
    return len(parents) * trees


@inlined
def _match(
    context: TreeContext, root: int, host: NDArray, donor: NDArray
) -> tuple[int, int, int, int]:
    """A subtree of the host and one of the donor that may replace it, or two empty spans."""
    tables, limits, rng_state, stack = context
    arity = tables.arity
    for _ in range(_CUTS):
        cut = pick_node(arity, host, limits.inner_bias, rng_state)
        cut_end = subtree_end(arity, host, cut)
        slot, depth = locate(arity, tables.arguments, host, root, cut)
        room = limits.max_size - len(host) + cut_end - cut
        for _ in range(_GRAFTS_PER_CUT):
            graft = pick_node(arity, donor, limits.inner_bias, rng_state)
            if not tables.fits[donor[graft], slot]:
                continue
            graft_end = subtree_end(arity, donor, graft)
            size, levels = graft_end - graft, limits.max_depth - depth
            # A subtree has fewer levels than nodes, so a small one need not be measured.
            if size <= room and (
                size - 1 <= levels or height(arity, donor[graft:graft_end], stack) <= levels
            ):
                return cut, cut_end, graft, graft_end
    return 0, 0, 0, 0
