"""Random trees: Koza's full and grow methods, for typed grammars."""

import numpy as np
from numpy.typing import NDArray

from ...engine import Population
from ...engine.grammar import CONSTANT, FUNCTION, VARIABLE, GrammarTables
from ...engine.kernel.compiled import compiled, inlined
from ...engine.population import Trees
from ..random_state import RandomState, random, randrange, uniform
from .space import TreeContext, TreeSpace, lacks_room


def ramped_half_and_half(
    space: TreeSpace, genes: NDArray[np.float64], rng: np.random.Generator
) -> Population:
    """Trees for each row of genes, spread evenly over the initial depths, half of them full."""
    return space.write(_ramp, genes, rng)


@compiled
def _ramp(context: TreeContext, out: Trees, done: int) -> int:
    tables, limits = context.tables, context.limits
    depths = limits.max_initial_depth - limits.min_initial_depth + 1
    for tree in range(done, len(out.offsets) - 1):
        if lacks_room(out, tree, limits, 0):
            return tree
        individual, position = divmod(tree, len(tables.roots))
        depth = limits.min_initial_depth + individual // 2 % depths
        shape = tables.roots[position], depth, limits.max_size, 0.5 * (individual % 2)
        out.offsets[tree + 1] = grow(context, out, out.offsets[tree], shape)
    return len(out.offsets) - 1


@compiled
def grow(context: TreeContext, out: Trees, at: int, shape: tuple[int, int, int, float]) -> int:
    """Write a random tree at `at`, and return the position after it.

    `shape` is its type, its greatest depth and size, and the chance that a branch ends early.
    If the type needs more depth than that, the tree gets the least depth that it needs.
    """
    tables, limits, rng_state, stack = context
    root, depth, size, early = shape
    first, top = at, 2
    stack[0], stack[1] = root, max(depth, tables.slot_height[root])
    spare = size - tables.slot_size[root]  # nodes beyond the least that the open slots need
    while top:
        top -= 2
        slot, levels = stack[top], stack[top + 1]
        room = spare + tables.slot_size[slot]
        ends = at > first and tables.slot_height[slot] == 0 and random(rng_state) < early
        symbol = -1 if ends else _pick_function(tables, slot, levels, room, rng_state)
        if symbol < 0:
            symbol = pick_leaf(tables, slot, limits.constant_chance, rng_state)
        out.symbols[at], out.values[at] = symbol, draw_value(tables, symbol, rng_state)
        at, spare = at + 1, room - tables.min_size[symbol]
        for argument in range(tables.arity[symbol] - 1, -1, -1):
            stack[top], stack[top + 1] = tables.arguments[symbol, argument], levels - 1
            top += 2
    return at


@inlined
def _pick_function(
    tables: GrammarTables, slot: int, levels: int, room: int, rng_state: RandomState
) -> int:
    """Any function of that type whose tree can be finished in the space left, or −1."""
    chosen, seen = -1, 0
    for k in range(tables.choice_count[slot, FUNCTION]):
        symbol = tables.choices[slot, FUNCTION, k]
        if tables.min_height[symbol] <= levels and tables.min_size[symbol] <= room:
            seen += 1
            chosen = symbol if randrange(rng_state, seen) == 0 else chosen
    return chosen


@inlined
def pick_leaf(
    tables: GrammarTables, slot: int, constant_chance: float, rng_state: RandomState
) -> int:
    """A variable or a constant, for a type that has one."""
    kind = CONSTANT if random(rng_state) < constant_chance else VARIABLE
    if tables.choice_count[slot, kind] == 0:
        kind = CONSTANT + VARIABLE - kind
    return tables.choices[slot, kind, randrange(rng_state, tables.choice_count[slot, kind])]


@inlined
def draw_value(tables: GrammarTables, symbol: int, rng_state: RandomState) -> float:
    """A new value for an ephemeral constant, and 0 for any other symbol."""
    first, end = tables.range_offsets[symbol], tables.range_offsets[symbol + 1]
    if first == end:
        return 0.0
    chosen = first + randrange(rng_state, end - first)
    return uniform(rng_state, tables.ranges[chosen, 0], tables.ranges[chosen, 1])
