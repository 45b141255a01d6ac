"""Growing M5's initial tree, by the splits that most reduce the standard deviation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....engine.kernel.compiled import compiled, inlined
from ....weather import Floats

Integers = NDArray[np.int64]

LEAF = -1
# One row has no deviation, and so would always look like a perfect branch.
_MIN_BRANCH = 2
_MIN_STD_SHARE = 0.05
# Splits this close are tied, so that rounding does not choose between them.
_TIE = 1e-7


class Grown(NamedTuple):
    """A tree as arrays over its nodes, level by level from the root.

    A node holds `rows[start:stop]`. It sends those whose `column` is at most `threshold` to the
    node `left`, and the others to `left + 1`. At a leaf, `left` is `LEAF`.
    """

    rows: Integers
    start: Integers
    stop: Integers
    parent: Integers
    left: Integers
    column: Integers
    threshold: Floats


def grow(columns: Floats, actual: Floats, order: Integers, min_rows: int) -> Grown:
    """Grow a tree on the rows in `order`, which lists them once for each column, sorted by it.

    A node is not split if it has fewer than `min_rows`, or under 5% of the root's spread.
    """
    order = order.copy()
    size = order.shape[1]
    # With two rows or more in each leaf, there are never more nodes than rows.
    start, stop, parent, left, column = np.full((5, size), LEAF, np.int64)
    tree = Grown(order[0], start, stop, parent, left, column, np.zeros(size))
    goes_left, spare = np.empty(len(actual), np.int64), np.empty(size, np.int64)
    nodes = _grow(columns, actual, order, min(min_rows, size + 1), tree, goes_left, spare)
    return Grown(tree.rows, *(array[:nodes] for array in tree[1:]))  # pyright: ignore[reportArgumentType]


@compiled
def _grow(
    columns: Floats,
    actual: Floats,
    order: Integers,
    min_rows: int,
    tree: Grown,
    goes_left: Integers,
    spare: Integers,
) -> int:
    tree.start[0], tree.stop[0] = 0, len(tree.rows)
    node, nodes, floor = 0, 1, 0.0
    while node < nodes:
        start, stop = tree.start[node], tree.stop[node]
        count = stop - start
        origin, total, squares = _sums(actual, tree.rows[start:stop])
        std = _spread(count, total, squares) / count
        if node == 0:
            floor = _MIN_STD_SHARE * std
        if count >= min_rows and std >= floor:
            column, cut = _best_split(columns, actual, order, start, stop, origin, total, squares)
            if column != LEAF:
                below, above = order[column, cut - 1], order[column, cut]
                tree.threshold[node] = (columns[column, below] + columns[column, above]) / 2
                tree.column[node], tree.left[node] = column, nodes
                tree.start[nodes], tree.stop[nodes] = start, cut
                tree.start[nodes + 1], tree.stop[nodes + 1] = cut, stop
                tree.parent[nodes] = tree.parent[nodes + 1] = node
                nodes += 2
                for place in range(start, stop):
                    goes_left[order[column, place]] = place < cut
                for each in range(len(order)):
                    _partition(order[each, start:stop], goes_left, spare)
        node += 1
    return nodes


@inlined
def _sums(actual: Floats, rows: Integers) -> tuple[float, float, float]:
    """The first value, and sums of the differences from it, which avoid cancellation."""
    origin, total, squares = float(actual[rows[0]]), 0.0, 0.0
    for row in rows:
        value = actual[row] - origin
        total += value
        squares += value * value
    return origin, float(total), float(squares)


@inlined
def _spread(count: int, total: float, squares: float) -> float:
    """The number of values times their standard deviation."""
    return math.sqrt(max(count * squares - total * total, 0.0))


@inlined
def _best_split(
    columns: Floats,
    actual: Floats,
    order: Integers,
    start: int,
    stop: int,
    origin: float,
    total: float,
    squares: float,
) -> tuple[int, int]:
    """The column, or `LEAF` if no split helps, and the first place of `order` to go right."""
    least = _spread(stop - start, total, squares)
    tie = _TIE * least
    best_column, best_cut = LEAF, 0
    for column in range(len(columns)):
        values, rows = columns[column], order[column, start:stop]
        left_total = left_squares = 0.0
        for count in range(1, len(rows) - _MIN_BRANCH + 1):
            value = actual[rows[count - 1]] - origin
            left_total += value
            left_squares += value * value
            spread = _spread(count, left_total, left_squares) + _spread(
                len(rows) - count, total - left_total, squares - left_squares
            )
            if (
                spread < least - tie
                and count >= _MIN_BRANCH
                and values[rows[count - 1]] < values[rows[count]]
            ):
                least, best_column, best_cut = spread, column, start + count
    return best_column, best_cut


@inlined
def _partition(rows: Integers, goes_left: Integers, spare: Integers) -> None:
    """Put the rows that go left first, keeping each side sorted."""
    left = right = 0
    for row in rows:
        # Written to both sides, since a branch here would be mispredicted half the time.
        rows[left] = spare[right] = row
        left += goes_left[row]
        right += 1 - goes_left[row]
    for place in range(right):
        rows[left + place] = spare[place]
