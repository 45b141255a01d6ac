"""Stock DEAP operators in place of the compiled ones, seeded from the search's streams."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from deap import gp

from ..engine import Bits, Genome, Individual, Permutation, Population, Scores
from ..engine.blocks import Block, are_permutations
from ..engine.population import Flags, Floats, Positions
from ..runtime.errors import InputError
from ..runtime.progress import warn_once
from .breeder import StandardBreeder
from .deap_calls import FIXED_LENGTH, Operator, calling, require_usable, seeded, stock_name
from .deap_selection import select_parents
from .genes.chromosome import random_chromosomes
from .genes.mutation import Genes, in_order
from .settings import BreedingSettings, is_changed

Operators = Operator | Mapping[str, Operator] | None
_TRIES, _TRIAL_SIZE = 100, 8
_ONLY_FOR_PERMUTATIONS = ("cxPartialyMatched", "cxUniformPartialyMatched", "cxOrdered")
_FOR_PERMUTATIONS = (*_ONLY_FOR_PERMUTATIONS, "mutShuffleIndexes", "mutInversion")


class _GeneOperator(NamedTuple):
    """An operator, and the columns that it varies: a block's, or those of all single genes."""

    role: str
    operator: Operator
    columns: Positions
    block: Block | None


class DeapBreeder(StandardBreeder):
    """The standard generation, with any of its operators replaced by one of DEAP's form.

    `generate()` gives a tree's nodes, `select(individuals, k)` parents, `mate(a, b)` two trees and
    `mutate(tree)` one in a tuple. Where a genome's trees differ, give a tree operator for each
    by name. `mate_genes` and `mutate_genes` do the same for lists of genes: each block by itself,
    and the single genes together. A dict gives them for some blocks by name. A child beyond
    `max_depth` or `max_size` is replaced by its parent, and genes are rounded and clipped.
    The two roulette selections, which can only maximise, see 1 ÷ (1 + fitness − the best fitness),
    and the lexicase selections see the errors by case.
    """

    def __init__(
        self,
        genome: Genome,
        settings: BreedingSettings,
        *,
        generate: Operators = None,
        select: Operator | None = None,
        mate: Operators = None,
        mutate: Operators = None,
        mate_genes: Operators = None,
        mutate_genes: Operators = None,
    ) -> None:
        super().__init__(genome, settings)
        if not genome.trees and (generate or mate or mutate):
            raise InputError(
                "generate, mate and mutate work on trees, and this genome has none. Give "
                "mate_genes and mutate_genes instead."
            )
        if not genome.genes and (mate_genes or mutate_genes):
            raise InputError("This genome has no genes. For its trees, give mate and mutate.")
        self._generate = self._by_tree(generate, "generate", "")
        self._mate = self._by_tree(mate, "mate", "gp.cx")
        self._mutate = self._by_tree(mutate, "mutate", "gp.mut")
        self._mate_genes = self._by_gene(mate_genes, "mate_genes", "tools.cx")
        self._mutate_genes = self._by_gene(mutate_genes, "mutate_genes", "tools.mut")
        self._select = select
        if select is not None:
            require_usable(select, "select", "tools.sel")
            if self._is_lexicase():
                raise InputError(
                    f"DeapBreeder's select chooses the parents, so `selection` cannot be "
                    f"{settings.selection}. Give only one of the two."
                )
            if is_changed(settings, "tournament"):
                warn_once("`tournament` is not used: DeapBreeder's select chooses the parents.")
        self._try_stock_operators()

    def initial(self, count: int, rng: np.random.Generator) -> Population:
        if not self._generate:
            return super().initial(count, rng)
        genes = random_chromosomes(self.genome, count, rng).tolist()
        with seeded(rng):
            trees = [[self._new_tree(generate) for generate in self._generate] for _ in genes]
        return self.genome.from_deap(list(map(Individual, trees, genes)))

    def pairs(
        self, population: Population, fitness: Floats, count: int, rng: np.random.Generator
    ) -> Positions:
        if self._select is None:
            return super().pairs(population, fitness, count, rng)
        return self._pairs_of(self._select, population, Scores(fitness), count, rng)

    def _selected_pairs(
        self, population: Population, scores: Scores, count: int, rng: np.random.Generator
    ) -> Positions:
        if type(self).pairs is not DeapBreeder.pairs:
            return super()._selected_pairs(population, scores, count, rng)
        if self._select is not None:
            return self._pairs_of(self._select, population, scores, count, rng)
        if self._is_lexicase():
            return self._lexicase_pairs(scores, count, rng)
        return self.pairs(population, scores.keys, count, rng)

    def _pairs_of(
        self,
        select: Operator,
        population: Population,
        scores: Scores,
        count: int,
        rng: np.random.Generator,
    ) -> Positions:
        with seeded(rng):
            # As in DEAP's own algorithms, no call asks for more than a population.
            chosen = select_parents(select, scores, population.sizes(), count, calls=2)
        order = np.argsort(rng.random(len(chosen)), kind="stable")  # some give them sorted
        return chosen[order].reshape(count, 2)

    def cross_trees(
        self, population: Population, parents: Positions, crossing: Flags, rng: np.random.Generator
    ) -> Population:
        if not self._mate:
            return super().cross_trees(population, parents, crossing, rng)
        unpacked = [self.genome.to_deap(population, k) for k in range(len(population))]
        children = [unpacked[first] for first in parents[:, 0]]
        with seeded(rng):
            for k in np.flatnonzero(crossing):
                children[k] = self._varied(self._mate, children[k], unpacked[parents[k, 1]])
        return self.genome.from_deap(children)

    def mutate_trees(
        self, population: Population, mutating: Flags, rng: np.random.Generator
    ) -> Population:
        if not self._mutate:
            return super().mutate_trees(population, mutating, rng)
        children = [self.genome.to_deap(population, k) for k in range(len(population))]
        with seeded(rng):
            for k in np.flatnonzero(mutating):
                children[k] = self._varied(self._mutate, children[k])
        return self.genome.from_deap(children)

    def cross_genes(
        self, genes: Genes, parents: Positions, crossing: Flags, rng: np.random.Generator
    ) -> Genes:
        children = genes[parents[:, 0]]
        if not self._cover_all(self._mate_genes):
            children = super().cross_genes(genes, parents, crossing, rng)
        return self._vary_genes(self._mate_genes, genes, parents, children, crossing, rng)

    def mutate_genes(self, genes: Genes, mutating: Flags, rng: np.random.Generator) -> Genes:
        children, parents = genes, np.arange(len(genes))[:, None]
        if not self._cover_all(self._mutate_genes):
            children = super().mutate_genes(genes.copy(), mutating, rng)
        return self._vary_genes(self._mutate_genes, genes, parents, children, mutating, rng)

    def _by_tree(self, operator: Operators, role: str, prefix: str) -> list[Operator]:
        if not isinstance(operator, Mapping):
            operator = dict.fromkeys(self.genome.trees, operator) if operator else {}
        elif operator.keys() != self.genome.trees.keys():
            raise InputError(f"Give one operator for each tree: {', '.join(self.genome.trees)}.")
        for each in operator.values():
            require_usable(each, role, prefix)
        return [operator[name] for name in self.genome.trees if operator]

    def _by_gene(self, operator: Operators, role: str, prefix: str) -> list[_GeneOperator]:
        if operator is None:
            return []
        blocks = {block.name: (np.r_[at], block) for block, at in self.genome.blocks}
        if not isinstance(operator, Mapping):
            places = [(self.genome.single_genes, None), *blocks.values()]
            found = [_GeneOperator(role, operator, *place) for place in places if len(place[0])]
        elif unknown := [name for name in operator if name not in blocks]:
            raise InputError(
                f"{role} names {unknown[0]!r}, which is no RealVector, Bits or Permutation of "
                f"the genome. It has: {', '.join(blocks) or 'none'}."
            )
        else:
            found = [_GeneOperator(role, each, *blocks[name]) for name, each in operator.items()]
        for each in found:
            require_usable(each.operator, role, prefix)
            _require_suited(each)
        return found

    def _cover_all(self, operators: list[_GeneOperator]) -> bool:
        return sum(len(each.columns) for each in operators) == len(self.genome.gene_tables.low)

    def _try_stock_operators(self) -> None:
        """Vary a few individuals, so that an operator that is rarely drawn fails at the start."""
        rng, all_of_them = np.random.default_rng(0), np.ones(_TRIAL_SIZE, np.bool_)
        pairs = np.arange(2 * _TRIAL_SIZE).reshape(-1, 2)
        for each in (*self._mate_genes, *self._mutate_genes):
            if stock_name(each.operator):
                genes = random_chromosomes(self.genome, 2 * _TRIAL_SIZE, rng)
                parents = pairs if each.role == "mate_genes" else pairs[:, :1]
                self._vary_genes([each], genes, parents, genes[pairs[:, 0]], all_of_them, rng)
        if any(map(stock_name, (*self._mate, *self._mutate))):
            trees = DeapBreeder.initial(self, 2 * _TRIAL_SIZE, rng)
            trees = DeapBreeder.cross_trees(self, trees, pairs, all_of_them, rng)
            DeapBreeder.mutate_trees(self, trees, all_of_them, rng)

    def _new_tree(self, generate: Operator) -> gp.PrimitiveTree:
        with calling(generate, "generate"):
            for _ in range(_TRIES):
                if self._within_limits(tree := gp.PrimitiveTree(generate())):
                    return tree
        raise InputError("generate gives no tree within max_depth and max_size. Raise them.")

    def _varied(self, operators: list[Operator], *parents: Individual) -> Individual:
        trees = []
        for k, operator in enumerate(operators):
            copies = (gp.PrimitiveTree(parent.trees[k]) for parent in parents)
            with calling(operator, "mate" if len(parents) == 2 else "mutate"):
                child = gp.PrimitiveTree(_first(operator(*copies)))
            trees.append(child if self._within_limits(child) else parents[0].trees[k])
        return Individual(trees, parents[0].genes)

    def _within_limits(self, tree: gp.PrimitiveTree) -> bool:
        return len(tree) <= self.settings.max_size and tree.height <= self.settings.max_depth

    def _vary_genes(
        self,
        operators: list[_GeneOperator],
        genes: Genes,
        parents: Positions,
        children: Genes,
        chosen: Flags,
        rng: np.random.Generator,
    ) -> Genes:
        """`children`, with the operators' columns of the chosen ones made from their parents'."""
        if not operators:
            return children
        children, tables, rows = children.copy(), self.genome.gene_tables, np.flatnonzero(chosen)
        with seeded(rng):
            for each in operators:
                varied = _gene_rows(each, genes[:, each.columns][parents[rows]])
                children[rows[:, None], each.columns] = varied
        children = np.nan_to_num(np.where(tables.whole, np.rint(children), children))
        return in_order(tables, children.clip(tables.low, tables.high))


def _require_suited(each: _GeneOperator) -> None:
    name = stock_name(each.operator).removeprefix("tools.")
    is_permutation = isinstance(each.block, Permutation)
    by_name = "For several blocks, give a dict of operators by name."
    if name in _ONLY_FOR_PERMUTATIONS and not is_permutation:
        raise InputError(
            f"tools.{name} crosses permutations, unlike {_described(each)}. Declare the gene as "
            f"Permutation(name, length), or use tools.cxUniform. {by_name}"
        )
    if name == "cxSimulatedBinary" and isinstance(each.block, Bits):
        raise InputError(
            f"tools.{name} changes no bit of {_described(each)}. Use tools.cxUniform. {by_name}"
        )
    if name and is_permutation and name not in _FOR_PERMUTATIONS:
        raise InputError(
            f"tools.{name} would repeat numbers in {_described(each)}, a permutation. Use one of "
            f"{', '.join(_FOR_PERMUTATIONS)}. {by_name}"
        )


def _gene_rows(each: _GeneOperator, parents: Genes) -> Genes:
    """A row for each child. `parents` is children × parents × the operator's genes."""
    is_whole = isinstance(each.block, Bits | Permutation)
    families = (parents.astype(np.int64) if is_whole else parents).tolist()
    with calling(each.operator, f"{each.role} for {_described(each)}"):
        rows = [_first(each.operator(*family)) for family in families]
        if any(len(row) != len(each.columns) for row in rows):
            raise InputError(
                f"{each.role} changed the length of {_described(each)}. {FIXED_LENGTH}"
            )
        varied = np.array(rows, np.float64).reshape(len(rows), len(each.columns))
    if isinstance(each.block, Permutation) and not are_permutations(varied).all():
        raise InputError(f"{each.role} must leave each number in {_described(each)} exactly once.")
    return varied


def _described(each: _GeneOperator) -> str:
    return f"the gene {each.block.name!r}" if each.block else "the single genes"


def _first(children: Any) -> Any:
    if not (isinstance(children, tuple | list) and children and hasattr(children[0], "__len__")):
        raise InputError(
            "A DEAP operator must return its children in a tuple, as in `return (child,)`, not "
            f"a {type(children).__name__}."
        )
    return children[0]
