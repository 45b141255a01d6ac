"""Small mutations that keep most of what a tree computes: one operation more, or one fewer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine import Genome, Population, primitives
from ...engine.grammar import CONSTANT, FUNCTION, VARIABLE, Tables
from ...engine.kernel.compiled import compiled, inlined
from ...operators.random_state import RandomState, random, randrange
from ...operators.trees.initialisation import draw_value, pick_leaf
from ...operators.trees.space import Limits, Trees, TreeSpace, append, lacks_room
from ...operators.trees.traversal import height, subtree_end

_PRUNE, _TERM = 0.3, 0.25  # shares of the edits; the rest wrap a node in a function
_SMALL_WEIGHT = 0.1


class Arithmetic(NamedTuple):
    """The numbers of two symbols, or −1 for one that the search may not use."""

    add: int
    mul: int

    @classmethod
    def of(cls, genome: Genome) -> "Arithmetic":
        numbers = {symbol.meaning: k for k, symbol in enumerate(genome.grammar.symbols)}
        return cls(numbers.get(primitives.add, -1), numbers.get(primitives.mul, -1))


def edit_trees(
    space: TreeSpace,
    arithmetic: Arithmetic,
    population: Population,
    editing: NDArray[np.bool_],
    rng: np.random.Generator,
) -> Population:
    """Edit the marked trees. One that would pass the limits of size or depth stays as it is.

    A subtree s becomes one of its arguments, or f(s), f(s, leaf), f(leaf, s) or s + c × input.
    """
    arguments = Trees.of(population), editing, arithmetic
    return space.write(_edit, population.genes, rng, *arguments, source=population)


@compiled
def _edit(
    tables: Tables,
    limits: Limits,
    rng_state: RandomState,
    stack: NDArray,
    out: Trees,
    done: int,
    source: Trees,
    editing: NDArray,
    arithmetic: Arithmetic,
) -> int:
    for tree in range(done, len(editing)):
        start, stop, first = source.offsets[tree], source.offsets[tree + 1], out.offsets[tree]
        if lacks_room(out, tree, limits, stop - start):
            return tree
        end = first
        if editing[tree]:
            end = _write_edited(
                tables, limits, rng_state, out, first, source, start, stop, arithmetic
            )
        if end == first or height(tables.arity, out.symbols[first:end], stack) > limits.max_depth:
            end = append(out, first, source, start, stop)
        out.offsets[tree + 1] = end
    return len(editing)


@inlined
def _write_edited(
    tables: Tables,
    limits: Limits,
    rng_state: RandomState,
    out: Trees,
    at: int,
    source: Trees,
    start: int,
    stop: int,
    arithmetic: Arithmetic,
) -> int:
    """Write an edited copy at `at` and return its end, which is `at` if there was no room."""
    arity, room, kind = tables.arity, limits.max_size - (stop - start), random(rng_state)
    cut = start + randrange(rng_state, stop - start)
    if kind < _PRUNE or room < 2:
        if stop - start == 1:
            return at
        while arity[source.symbols[cut]] == 0:
            cut = start + randrange(rng_state, stop - start)
    cut_end = subtree_end(arity, source.symbols, cut)
    at, kept, leaf_last = append(out, at, source, start, cut), cut, False
    if kind < _PRUNE or room < 2:
        kept = cut + 1
        if randrange(rng_state, arity[source.symbols[cut]]):
            kept = subtree_end(arity, source.symbols, kept)
    elif kind < _PRUNE + _TERM and room >= 4 and min(arithmetic.add, arithmetic.mul) >= 0:
        for symbol in (arithmetic.add, arithmetic.mul, _any(tables, CONSTANT, rng_state)):
            at = _put(tables, rng_state, out, at, symbol)
        out.values[at - 1] *= _SMALL_WEIGHT
        at = _put(tables, rng_state, out, at, _any(tables, VARIABLE, rng_state))
    else:
        function = _any(tables, FUNCTION, rng_state)
        at = _put(tables, rng_state, out, at, function)
        leaf_last = arity[function] == 2 and random(rng_state) < 0.5
        if arity[function] == 2 and not leaf_last:
            at = _put(tables, rng_state, out, at, pick_leaf(tables, np.int64(0), 0.5, rng_state))
    at = append(out, at, source, kept, subtree_end(arity, source.symbols, kept))
    if leaf_last:
        at = _put(tables, rng_state, out, at, pick_leaf(tables, np.int64(0), 0.5, rng_state))
    return append(out, at, source, cut_end, stop)


@inlined
def _any(tables: Tables, kind: int, rng_state: RandomState) -> int:
    return tables.choices[0, kind, randrange(rng_state, tables.choice_count[0, kind])]


@inlined
def _put(tables: Tables, rng_state: RandomState, out: Trees, at: int, symbol: int) -> int:
    out.symbols[at], out.values[at] = symbol, draw_value(tables, symbol, rng_state)
    return at + 1
