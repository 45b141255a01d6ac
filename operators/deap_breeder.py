"""Stock DEAP operators in place of the compiled ones, seeded from the search's streams."""

import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from deap import base, gp, tools

from ..engine import Genome, Individual, Population
from ..engine.population import Flags, Floats, Positions
from ..engine.streams import seeded_random
from ..runtime.errors import InputError
from .breeder import StandardBreeder
from .genes.mutation import Genes, in_order, random_genes
from .settings import BreedingSettings

Operator = Callable[..., Any]
TreeOperator = Operator | Mapping[str, Operator] | None
_TRIES = 100
_PROPORTIONAL = (tools.selRoulette, tools.selStochasticUniversalSampling)


class DeapBreeder(StandardBreeder):
    """The standard generation, with any of its operators replaced by one of DEAP's form.

    `generate()` gives a tree's nodes, `select(individuals, k)` parents, `mate(a, b)` two trees and
    `mutate(tree)` one in a tuple. Where a genome's trees differ, give a tree operator for each
    by name. `mate_genes` and `mutate_genes` do the same for lists of genes. A child beyond
    `max_depth` or `max_size` is replaced by its parent, and genes are rounded and clipped.
    The two roulette selections, which can only maximise, see 1 ÷ (1 + fitness − the best fitness).
    """

    def __init__(
        self,
        genome: Genome,
        settings: BreedingSettings,
        *,
        generate: TreeOperator = None,
        select: Operator | None = None,
        mate: TreeOperator = None,
        mutate: TreeOperator = None,
        mate_genes: Operator | None = None,
        mutate_genes: Operator | None = None,
    ) -> None:
        super().__init__(genome, settings)
        if not genome.trees and (generate or mate or mutate):
            raise InputError(
                "generate, mate and mutate work on trees, and this genome has none. Give "
                "mate_genes and mutate_genes instead."
            )
        if not genome.genes and (mate_genes or mutate_genes):
            raise InputError("This genome has no genes. For its trees, give mate and mutate.")
        self._generate, self._mate, self._mutate = map(self._by_tree, (generate, mate, mutate))
        self._select, self._mate_genes, self._mutate_genes = select, mate_genes, mutate_genes

    def initial(self, count: int, rng: np.random.Generator) -> Population:
        if not self._generate:
            return super().initial(count, rng)
        genes = random_genes(self.genome.gene_tables, count, rng).tolist()
        with _seeded(rng):
            trees = [[self._new_tree(generate) for generate in self._generate] for _ in genes]
        return self.genome.from_deap(list(map(Individual, trees, genes)))

    def pairs(
        self, population: Population, fitness: Floats, count: int, rng: np.random.Generator
    ) -> Positions:
        if self._select is None:
            return super().pairs(population, fitness, count, rng)
        if getattr(self._select, "func", self._select) in _PROPORTIONAL:
            fitnesses = [_AdjustedFitness((value,)) for value in _adjusted(fitness).tolist()]
        else:
            fitnesses = [_MinimisedFitness((value,)) for value in fitness.tolist()]
        entrants = list(map(_Entrant, range(len(fitness)), fitnesses, population.sizes().tolist()))
        chosen: list[_Entrant] = []
        with _seeded(rng):
            # As in DEAP's own algorithms, no call asks for more than a population.
            for _ in range(2):
                chosen += self._select(entrants, count)
        if len(chosen) != 2 * count:
            raise InputError(f"select was asked twice for {count} parents, and gave {len(chosen)}.")
        order = np.argsort(rng.random(len(chosen)), kind="stable")  # some give them sorted
        return np.array([entrant.index for entrant in chosen], np.int64)[order].reshape(count, 2)

    def cross_trees(
        self, population: Population, parents: Positions, crossing: Flags, rng: np.random.Generator
    ) -> Population:
        if not self._mate:
            return super().cross_trees(population, parents, crossing, rng)
        unpacked = [self.genome.to_deap(population, k) for k in range(len(population))]
        children = [unpacked[first] for first in parents[:, 0]]
        with _seeded(rng):
            for k in np.flatnonzero(crossing):
                children[k] = self._varied(self._mate, children[k], unpacked[parents[k, 1]])
        return self.genome.from_deap(children)

    def mutate_trees(
        self, population: Population, mutating: Flags, rng: np.random.Generator
    ) -> Population:
        if not self._mutate:
            return super().mutate_trees(population, mutating, rng)
        children = [self.genome.to_deap(population, k) for k in range(len(population))]
        with _seeded(rng):
            for k in np.flatnonzero(mutating):
                children[k] = self._varied(self._mutate, children[k])
        return self.genome.from_deap(children)

    def cross_genes(
        self, genes: Genes, parents: Positions, crossing: Flags, rng: np.random.Generator
    ) -> Genes:
        if self._mate_genes is None:
            return super().cross_genes(genes, parents, crossing, rng)
        return self._vary_genes(self._mate_genes, genes[parents], crossing, rng)

    def mutate_genes(self, genes: Genes, mutating: Flags, rng: np.random.Generator) -> Genes:
        if self._mutate_genes is None:
            return super().mutate_genes(genes, mutating, rng)
        return self._vary_genes(self._mutate_genes, genes[:, None], mutating, rng)

    def _by_tree(self, operator: TreeOperator) -> list[Operator]:
        if not isinstance(operator, Mapping):
            return [operator] * len(self.genome.trees) if operator else []
        if operator.keys() != self.genome.trees.keys():
            raise InputError(f"Give one operator for each tree: {', '.join(self.genome.trees)}.")
        return [operator[name] for name in self.genome.trees]

    def _new_tree(self, generate: Operator) -> gp.PrimitiveTree:
        for _ in range(_TRIES):
            if self._within_limits(tree := gp.PrimitiveTree(generate())):
                return tree
        raise InputError("generate gives no tree within max_depth and max_size. Raise them.")

    def _varied(self, operators: list[Operator], *parents: Individual) -> Individual:
        trees = []
        for k, operator in enumerate(operators):
            copies = (gp.PrimitiveTree(parent.trees[k]) for parent in parents)
            child = gp.PrimitiveTree(_first(operator(*copies)))
            trees.append(child if self._within_limits(child) else parents[0].trees[k])
        return Individual(trees, parents[0].genes)

    def _within_limits(self, tree: gp.PrimitiveTree) -> bool:
        return len(tree) <= self.settings.max_size and tree.height <= self.settings.max_depth

    def _vary_genes(
        self, operator: Operator, parents: Genes, chosen: Flags, rng: np.random.Generator
    ) -> Genes:
        """`parents` is children × parents × genes. A child that is not chosen copies its first."""
        genes, tables = parents[:, 0].copy(), self.genome.gene_tables
        with _seeded(rng):
            for k in np.flatnonzero(chosen):
                genes[k] = _first(operator(*parents[k].tolist()))
        genes = np.nan_to_num(np.where(tables.whole, np.rint(genes), genes))
        return in_order(tables, genes.clip(tables.low, tables.high))


def _first(children: Any) -> Any:
    if not (isinstance(children, tuple | list) and children and hasattr(children[0], "__len__")):
        raise InputError(
            "A DEAP operator must return its children in a tuple, as in `return (child,)`, not "
            f"a {type(children).__name__}."
        )
    return children[0]


def _adjusted(fitness: Floats) -> Floats:
    """Koza's adjusted fitness, measured from the best so that fitness may be negative."""
    best = fitness.min()
    return 1 / (1 + (fitness - best)) if np.isfinite(best) else np.ones(len(fitness))


class _MinimisedFitness(base.Fitness):
    weights = (-1.0,)


class _AdjustedFitness(base.Fitness):
    weights = (1.0,)


class _Entrant:
    """What DEAP's selections look at: a fitness and a length."""

    def __init__(self, index: int, fitness: base.Fitness, size: int) -> None:
        self.index, self.fitness, self._size = index, fitness, size

    def __len__(self) -> int:
        return self._size


class _RandomWithOrderedTypes:
    """Typed crossover chooses from a set of types, whose order differs between processes."""

    def __getattr__(self, name: str) -> Any:
        return getattr(random, name)

    def choice(self, options: Any) -> Any:
        first = options[0] if options else None
        if isinstance(first, type) and not isinstance(first, gp.MetaEphemeral):
            options = sorted(options, key=lambda each: (each.__qualname__, each.__module__))
        return random.choice(options)


@contextmanager
def _seeded(rng: np.random.Generator) -> Iterator[None]:
    namespace: Any = vars(gp)
    original, namespace["random"] = namespace["random"], _RandomWithOrderedTypes()
    try:
        with seeded_random(rng):
            yield
    except IndexError as error:
        if "gp.generate" not in str(error):
            raise
        raise InputError(
            f"{error} DEAP's generators need a primitive and a terminal of every type. Add one, "
            "or leave out generate and mutate: the built-in operators need neither."
        ) from None
    finally:
        namespace["random"] = original
