"""Nodes, subtrees and depths of a tree that is stored in prefix order."""

from numpy.typing import NDArray

from ...engine.kernel.compiled import inlined
from ..random_state import RandomState, random, randrange


@inlined
def pick_node(arity: NDArray, symbols: NDArray, inner_bias: float, rng_state: RandomState) -> int:
    """An inner node with chance `inner_bias`, if the tree has one, and else a leaf."""
    inner = random(rng_state) < inner_bias and len(symbols) > 1
    while True:
        node = randrange(rng_state, len(symbols))
        if (arity[symbols[node]] > 0) == inner:
            return node


@inlined
def subtree_end(arity: NDArray, symbols: NDArray, node: int) -> int:
    """The position after the subtree that starts at `node`."""
    open_slots = 1
    while open_slots:
        open_slots += arity[symbols[node]] - 1
        node += 1
    return node


@inlined
def height(arity: NDArray, symbols: NDArray, stack: NDArray) -> int:
    """The levels below a tree's root."""
    top = 0
    for node in range(len(symbols) - 1, -1, -1):
        tallest = 0
        for _ in range(arity[symbols[node]]):
            top -= 1
            tallest = max(tallest, stack[top] + 1)
        stack[top] = tallest
        top += 1
    return stack[0]


@inlined
def locate(
    arity: NDArray, arguments: NDArray, symbols: NDArray, root: int, node: int
) -> tuple[int, int]:
    """The type that a node's slot needs, and its depth. `root` is the whole tree's type."""
    if node == 0:
        return root, 0
    parent, siblings = node - 1, 0  # whole subtrees between `parent` and the last ancestor found
    while arity[symbols[parent]] <= siblings:
        parent, siblings = parent - 1, siblings + 1 - arity[symbols[parent]]
    slot, depth, siblings = arguments[symbols[parent], siblings], 1, 0
    for earlier in range(parent - 1, -1, -1):  # without a branch, which would be mispredicted
        siblings += 1 - arity[symbols[earlier]]
        depth, siblings = depth + int(siblings <= 0), max(siblings, 0)
    return int(slot), depth
