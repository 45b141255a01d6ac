"""Typed operators on DEAP trees, which never change a tree in place.

DEAP's own cannot grow a type that has only terminals, and know no constant chance or depth limit.
"""

import random
from typing import Any

from deap import gp

from evoray.problems.rainfall.dgp import DGPSettings
from evoray.problems.rainfall.grammar import Exponent, Operand, Series, rain_primitives

_CUTS, _GRAFTS_A_CUT, _MUTATION_TRIES = 8, 8, 16


class TreeOperators:
    """Ramped half-and-half, subtree crossover and point mutation, within the settings' limits."""

    def __init__(self, settings: DGPSettings) -> None:
        self._settings = settings
        self._nodes = rain_primitives(settings).mapping
        self._functions = [n for n in self._nodes.values() if isinstance(n, gp.Primitive)]
        self._lags = [n for n in self._nodes.values() if isinstance(n, gp.Terminal)]

    def initial(self, individual: int) -> gp.PrimitiveTree:
        """A tree for the k-th individual: full if k is even, else grown, and deeper in turn."""
        settings = self._settings
        depths = range(settings.min_initial_depth, settings.max_initial_depth + 1)
        depth = min(depths[individual // 2 % len(depths)], settings.max_depth)
        nodes, slots = [], [(Series, depth)]
        while slots:
            slot, levels = slots.pop()
            ends_early = individual % 2 and nodes and random.random() < 0.5
            if slot is Exponent or levels == 0 or ends_early:
                nodes.append(self._leaf(slot))
            else:
                nodes.append(random.choice(self._functions))
                slots += [(argument, levels - 1) for argument in reversed(nodes[-1].args)]
        return gp.PrimitiveTree(nodes)

    def cross(self, host: gp.PrimitiveTree, donor: gp.PrimitiveTree) -> gp.PrimitiveTree:
        """The host with a subtree of the donor, or the host itself if none is found that fits."""
        for _ in range(_CUTS):
            cut = host.searchSubtree(self._point(host))
            slot, depth = _place(host, cut.start)
            room = self._settings.max_size - len(host) + cut.stop - cut.start
            for _ in range(_GRAFTS_A_CUT):
                start = self._point(donor)
                if not issubclass(donor[start].ret, slot):
                    continue
                graft = gp.PrimitiveTree(donor[donor.searchSubtree(start)])
                if len(graft) <= room and depth + graft.height <= self._settings.max_depth:
                    return gp.PrimitiveTree(host[: cut.start] + graft + host[cut.stop :])
        return host

    def mutate(self, tree: gp.PrimitiveTree) -> gp.PrimitiveTree:
        """The tree with one node changed."""
        for _ in range(_MUTATION_TRIES):
            k = self._point(tree)
            old = tree[k]
            if old.arity:
                others = [f for f in self._functions if f is not old and f.args == old.args]
                new = random.choice(others) if others else old
            else:
                new = self._leaf(_place(tree, k)[0])
            if new is not old:
                return gp.PrimitiveTree([*tree[:k], new, *tree[k + 1 :]])
        return tree

    def _leaf(self, slot: type) -> Any:
        if slot is Exponent:
            return self._nodes["exponent"]()
        if slot is Operand and random.random() < self._settings.constant_chance:
            return self._nodes["constant"]()
        return random.choice(self._lags)

    def _point(self, tree: gp.PrimitiveTree) -> int:
        inner = len(tree) > 1 and random.random() < self._settings.inner_bias
        while True:
            k = int(random.random() * len(tree))
            if (tree[k].arity > 0) == inner:
                return k


def _place(tree: gp.PrimitiveTree, index: int) -> tuple[type, int]:
    """The type that a node's place asks for, and its depth."""
    slot, depth, siblings = Series, 0, 0
    for node in reversed(tree[:index]):
        if node.arity > siblings:
            slot = slot if depth else node.args[siblings]
            depth, siblings = depth + 1, 0
        else:
            siblings += 1 - node.arity
    return slot, depth
