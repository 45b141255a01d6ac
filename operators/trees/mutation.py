"""Subtree and point mutation."""

import numpy as np
from numpy.typing import NDArray

from ...engine import Population
from ...engine.grammar import FUNCTION, GrammarTables
from ...engine.kernel.compiled import compiled, inlined
from ...engine.population import Flags, Trees, nth_tree
from ..random_state import RandomState, random, randrange
from .initialisation import draw_value, grow, pick_leaf
from .space import TreeContext, TreeSpace, append, lacks_room
from .traversal import locate, pick_node, subtree_end

_REGROWN_DEPTH = 4
_TRIES = 16


def mutate_trees(
    space: TreeSpace,
    population: Population,
    mutating: Flags,
    subtree_share: float,
    rng: np.random.Generator,
) -> Population:
    """Mutate the trees that `mutating` (individuals × trees) marks.

    With chance `subtree_share` a subtree is replaced by a random one of up to four levels.
    Otherwise one node changes and its arguments stay: point mutation.
    """
    arguments = population.flat_trees(), mutating.ravel(), float(subtree_share)
    return space.write(_mutate, population.genes, rng, *arguments, source=population)


@compiled
def _mutate(
    context: TreeContext, out: Trees, done: int, source: Trees, mutating: NDArray, share: float
) -> int:
    for tree in range(done, len(mutating)):
        start, stop, at = source.offsets[tree], source.offsets[tree + 1], out.offsets[tree]
        if lacks_room(out, tree, context.limits, stop - start):
            return tree
        root = context.tables.roots[tree % len(context.tables.roots)]
        if mutating[tree] and random(context.rng_state) < share:
            cut, cut_end, shape = _plan_regrowth(context, root, source, tree)
            at = append(out, at, source, start, start + cut)
            if cut_end > cut:
                at = grow(context, out, at, shape)
            end = append(out, at, source, start + cut_end, stop)
        else:
            end = append(out, at, source, start, stop)
            if mutating[tree]:
                _change_node(context, root, out.symbols[at:end], out.values[at:end])
        out.offsets[tree + 1] = end
    return len(mutating)


@inlined
def _plan_regrowth(
    context: TreeContext, root: int, source: Trees, tree: int
) -> tuple[int, int, tuple[int, int, int, float]]:
    """The span to replace, empty if there is no room, and the shape of what replaces it."""
    tables, limits, rng_state = context.tables, context.limits, context.rng_state
    symbols, _ = nth_tree(source, tree)
    cut = pick_node(tables.arity, symbols, limits.inner_bias, rng_state)
    cut_end = subtree_end(tables.arity, symbols, cut)
    slot, depth = locate(tables.arity, tables.arguments, symbols, root, cut)
    levels = min(randrange(rng_state, _REGROWN_DEPTH + 1), limits.max_depth - depth)
    room = limits.max_size - len(symbols) + cut_end - cut
    return cut, cut_end if room >= tables.slot_size[slot] else cut, (slot, levels, room, 0.5)


@inlined
def _change_node(context: TreeContext, root: int, symbols: NDArray, values: NDArray) -> None:
    tables, limits, rng_state = context.tables, context.limits, context.rng_state
    for _ in range(_TRIES):
        node = pick_node(tables.arity, symbols, limits.inner_bias, rng_state)
        slot, _ = locate(tables.arity, tables.arguments, symbols, root, node)
        if tables.arity[symbols[node]] == 0:
            symbol = pick_leaf(tables, slot, limits.constant_chance, rng_state)
        else:
            symbol = _other_function(tables, slot, symbols, node, rng_state)
        value = draw_value(tables, symbol, rng_state)
        if symbol != symbols[node] or value != values[node]:
            symbols[node], values[node] = symbol, value
            return


@inlined
def _other_function(
    tables: GrammarTables, slot: int, symbols: NDArray, node: int, rng_state: RandomState
) -> int:
    """Another function that takes the node's arguments, or else the node's own."""
    current = int(symbols[node])
    chosen, seen = current, 0
    for k in range(tables.choice_count[slot, FUNCTION]):
        symbol = tables.choices[slot, FUNCTION, k]
        matches = symbol != current and tables.arity[symbol] == tables.arity[current]
        child = node + 1
        for argument in range(tables.arity[current] if matches else 0):
            child = subtree_end(tables.arity, symbols, child) if argument else child
            matches &= tables.fits[symbols[child], tables.arguments[symbol, argument]]
        if matches:
            seen += 1
            chosen = symbol if randrange(rng_state, seen) == 0 else chosen
    return chosen
