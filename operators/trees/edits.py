"""Small mutations that keep most of what a tree computes: one operation more, or one fewer.

They are for trees of one type, whose functions take one or two arguments.
"""

import numpy as np
from numpy.typing import NDArray

from ...engine import Genome, Population
from ...engine.grammar import CONSTANT, FUNCTION, VARIABLE, GrammarTables
from ...engine.kernel.compiled import compiled, inlined
from ...engine.population import Flags, Trees
from ..random_state import RandomState, random, randrange
from .initialisation import draw_value, pick_leaf
from .space import TreeContext, TreeSpace, append, lacks_room
from .traversal import height, subtree_end

_PRUNE, _TERM = 0.3, 0.25  # shares of the edits; the rest wrap a node in a function
_SMALL_WEIGHT = 0.1
_Term = tuple[int, int]  # the symbols of addition and multiplication, or −1 if no term can be added


def edit_trees(
    space: TreeSpace, population: Population, editing: Flags, rng: np.random.Generator
) -> Population:
    """Edit the marked trees. A tree stays as it is if the edit would pass a limit.

    A subtree s becomes one of its arguments, or f(s), f(s, leaf), f(leaf, s) or s + c × input.
    """
    arguments = population.flat_trees(), editing, _term_symbols(space.genome)
    return space.write(_edit, population.genes, rng, *arguments, source=population)


def _term_symbols(genome: Genome) -> _Term:
    symbols = genome.grammar.symbols
    numbers = {s.primitive.name: k for k, s in enumerate(symbols) if s.primitive}
    possible = {CONSTANT, VARIABLE} <= {symbol.kind for symbol in symbols}
    return (numbers.get("add", -1), numbers.get("mul", -1)) if possible else (-1, -1)


@compiled
def _edit(
    context: TreeContext, out: Trees, done: int, source: Trees, editing: NDArray, term: _Term
) -> int:
    arity, limits = context.tables.arity, context.limits
    for tree in range(done, len(editing)):
        start, stop, first = source.offsets[tree], source.offsets[tree + 1], out.offsets[tree]
        if lacks_room(out, tree, limits, stop - start):
            return tree
        end = first
        if editing[tree]:
            end = _write_edited(context, out, first, source, tree, term)
        if end == first or height(arity, out.symbols[first:end], context.stack) > limits.max_depth:
            end = append(out, first, source, start, stop)
        out.offsets[tree + 1] = end
    return len(editing)


@inlined
def _write_edited(
    context: TreeContext, out: Trees, at: int, source: Trees, tree: int, term: _Term
) -> int:
    """Write an edited copy at `at` and return its end, which is `at` if there was no room."""
    tables, limits, rng_state = context.tables, context.limits, context.rng_state
    start, stop = source.offsets[tree], source.offsets[tree + 1]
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
    elif kind < _PRUNE + _TERM and room >= 4 and min(term) >= 0:
        for symbol in (term[0], term[1], _random_symbol(tables, CONSTANT, rng_state)):
            at = _put(context, out, at, symbol)
        out.values[at - 1] *= _SMALL_WEIGHT
        at = _put(context, out, at, _random_symbol(tables, VARIABLE, rng_state))
    else:
        function = _random_symbol(tables, FUNCTION, rng_state)
        at = _put(context, out, at, function)
        leaf_last = arity[function] == 2 and random(rng_state) < 0.5
        if arity[function] == 2 and not leaf_last:
            at = _put(context, out, at, pick_leaf(tables, np.int64(0), 0.5, rng_state))
    at = append(out, at, source, kept, subtree_end(arity, source.symbols, kept))
    if leaf_last:
        at = _put(context, out, at, pick_leaf(tables, np.int64(0), 0.5, rng_state))
    return append(out, at, source, cut_end, stop)


@inlined
def _random_symbol(tables: GrammarTables, kind: int, rng_state: RandomState) -> int:
    return tables.choices[0, kind, randrange(rng_state, tables.choice_count[0, kind])]


@inlined
def _put(context: TreeContext, out: Trees, at: int, symbol: int) -> int:
    out.symbols[at], out.values[at] = symbol, draw_value(context.tables, symbol, context.rng_state)
    return at + 1
