"""Untyped operators on DEAP trees, which never change a tree in place.

DEAP's own know no constant chance, and keep to a depth limit only by throwing a child away.
"""

import random
from typing import Any

from deap import gp

from evoray.operators import BreedingSettings

_CUTS, _GRAFTS_A_CUT, _REGROWN_DEPTH = 8, 8, 4


class TreeOperators:
    """Ramped half-and-half, crossover, and subtree and point mutation, as evoray sets them."""

    def __init__(self, pset: gp.PrimitiveSetTyped, settings: BreedingSettings) -> None:
        self._settings, self._constant = settings, pset.mapping["constant"]
        self._functions = pset.primitives[float]
        self._variables = [n for n in pset.terminals[float] if isinstance(n, gp.Terminal)]

    def initial(self, individual: int) -> gp.PrimitiveTree:
        """A tree for the k-th individual: full if k is even, else grown, and deeper in turn."""
        depths = range(self._settings.min_initial_depth, self._settings.max_initial_depth + 1)
        depth = depths[individual // 2 % len(depths)]
        return gp.PrimitiveTree(self._grow(depth, early=0.5 * (individual % 2)))

    def cross(self, host: gp.PrimitiveTree, donor: gp.PrimitiveTree) -> gp.PrimitiveTree:
        """The host with a subtree of the donor, or the host itself if none is found that fits."""
        for _ in range(_CUTS):
            cut = host.searchSubtree(self._point(host))
            levels = self._settings.max_depth - _depth(host, cut.start)
            room = self._settings.max_size - len(host) + cut.stop - cut.start
            for _ in range(_GRAFTS_A_CUT):
                graft = gp.PrimitiveTree(donor[donor.searchSubtree(self._point(donor))])
                if len(graft) <= room and (len(graft) <= levels or graft.height <= levels):
                    return gp.PrimitiveTree(host[: cut.start] + graft + host[cut.stop :])
        return host

    def regrow(self, tree: gp.PrimitiveTree) -> gp.PrimitiveTree:
        """The tree with a random subtree in place of one of its own."""
        cut = tree.searchSubtree(self._point(tree))
        levels = self._settings.max_depth - _depth(tree, cut.start)
        graft = self._grow(min(random.randint(0, _REGROWN_DEPTH), levels), early=0.5)
        child = gp.PrimitiveTree(tree[: cut.start] + graft + tree[cut.stop :])
        return child if len(child) <= self._settings.max_size else tree

    def change_node(self, tree: gp.PrimitiveTree) -> gp.PrimitiveTree:
        """The tree with one node changed."""
        k = self._point(tree)
        others = [f for f in self._functions if f.arity == tree[k].arity and f is not tree[k]]
        new = random.choice(others) if others else self._leaf()
        return gp.PrimitiveTree([*tree[:k], new, *tree[k + 1 :]])

    def _grow(self, depth: int, early: float) -> list[Any]:
        nodes, slots = [], [depth]
        while slots:
            levels = slots.pop()
            if levels == 0 or (nodes and random.random() < early):
                nodes.append(self._leaf())
            else:
                nodes.append(random.choice(self._functions))
                slots += [levels - 1] * nodes[-1].arity
        return nodes

    def _leaf(self) -> Any:
        constant = random.random() < self._settings.constant_chance
        return self._constant() if constant else random.choice(self._variables)

    def _point(self, tree: gp.PrimitiveTree) -> int:
        inner = len(tree) > 1 and random.random() < self._settings.inner_bias
        while True:
            k = int(random.random() * len(tree))
            if (tree[k].arity > 0) == inner:
                return k


def _depth(tree: gp.PrimitiveTree, index: int) -> int:
    depth = siblings = 0
    for node in reversed(tree[:index]):
        if node.arity > siblings:
            depth, siblings = depth + 1, 0
        else:
            siblings += 1 - node.arity
    return depth
