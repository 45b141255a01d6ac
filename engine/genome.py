"""The hybrid genome, and the way between packed individuals, DEAP trees and plain data."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from deap import gp

from .errors import InputError
from .genes import Gene, tabulate_genes
from .grammar import Grammar
from .population import Population

Token = str | tuple[str, float] | list[Any]
"""A node as plain data: a symbol's name, or an ephemeral constant's name and value."""


@dataclass
class Individual:
    """One individual, unpacked: DEAP trees, and genes as they are stored."""

    trees: list[gp.PrimitiveTree] = field(default_factory=list)
    genes: list[float] = field(default_factory=list)


class Genome:
    """What an individual is made of: zero or more named, typed trees and a list of typed genes."""

    def __init__(
        self, trees: Mapping[str, gp.PrimitiveSetTyped] | None = None, genes: Iterable[Gene] = ()
    ) -> None:
        self.trees = dict(trees or {})
        self.genes = tuple(genes)
        if not self.trees and not self.genes:
            raise InputError("A genome needs at least one tree or one gene.")
        self.grammar = Grammar(list(self.trees.values()))
        self.gene_tables = tabulate_genes(self.genes)

    def to_deap(self, population: Population, index: int) -> Individual:
        """One individual as DEAP trees and a list of genes."""
        trees = []
        for tree in range(population.trees):
            nodes = population.nodes(index, tree)
            pairs = zip(population.symbols[nodes], population.values[nodes].tolist(), strict=True)
            trees.append(gp.PrimitiveTree(self._deap_node(*pair) for pair in pairs))
        return Individual(trees, population.genes[index].tolist())

    def from_deap(self, individuals: Sequence[Individual]) -> Population:
        """Pack DEAP individuals. A tree that breaks its primitive set is refused."""
        return self.from_tokens(
            [[[_token(node) for node in tree] for tree in each.trees] for each in individuals],
            [each.genes for each in individuals],
        )

    def to_tokens(self, population: Population, index: int) -> list[list[Token]]:
        """One individual's trees in prefix order, ready for JSON."""
        return [[_token(node) for node in tree] for tree in self.to_deap(population, index).trees]

    def from_tokens(
        self, individuals: Sequence[Sequence[Sequence[Token]]], genes: Sequence[Sequence[float]]
    ) -> Population:
        """Pack individuals from plain data. It is checked in full: the kernel trusts its trees."""
        nodes: list[tuple[int, float]] = []
        offsets = [0]
        for trees, chromosome in zip(individuals, genes, strict=True):
            if len(trees) != len(self.trees) or len(chromosome) != len(self.genes):
                raise InputError(
                    f"An individual needs {len(self.trees)} trees and {len(self.genes)} genes, "
                    f"not {len(trees)} and {len(chromosome)}."
                )
            for position, tokens in enumerate(trees):
                nodes += self._read_tree(position, tokens)
                offsets.append(len(nodes))
        return Population(
            np.array([number for number, _ in nodes], np.uint16),
            np.array([value for _, value in nodes], np.float64),
            np.array(offsets),
            np.array(genes, np.float64).reshape(len(individuals), len(self.genes)),
            len(self.trees),
        )

    def fingerprint(self) -> str:
        """A digest of what the numbers in a packed population mean."""
        symbols = [(symbol.name, symbol.kind) for symbol in self.grammar.symbols]
        digest = hashlib.sha256(repr((list(self.trees), symbols)).encode())
        digest.update(repr([(gene.name, gene.low, gene.high) for gene in self.genes]).encode())
        for table in (self.grammar.tables.arguments, self.grammar.tables.fits):
            digest.update(table.astype("<i8").tobytes())
        return digest.hexdigest()

    def holds(self, population: Population) -> bool:
        """Whether compiled code may safely read a population: whole trees, genes in bounds."""
        arity, genes, ends = self.grammar.tables.arity, self.gene_tables, population.offsets[1:]
        if (
            (population.trees, population.genes.shape[1]) != (len(self.trees), len(self.genes))
            or len(ends) != len(population) * population.trees
            or population.offsets[-1] != len(population.symbols)
            or (population.symbols >= len(arity)).any()
        ):
            return False
        # A tree ends where the running count of open slots first drops below its start.
        closed = np.maximum.accumulate(np.cumsum(1 - arity[population.symbols]).clip(0))
        whole = np.array_equal(np.flatnonzero(np.diff(closed, prepend=0)) + 1, ends)
        return whole and bool(
            ((population.genes >= genes.low) & (population.genes <= genes.high)).all()
        )

    def decode_genes(self, population: Population, index: int) -> dict[str, Any]:
        """One individual's genes by name, each in its own type."""
        pairs = zip(self.genes, population.genes[index], strict=True)
        return {gene.name: gene.decode(value) for gene, value in pairs}

    def _deap_node(self, number: int, value: float) -> Any:
        symbol = self.grammar.symbols[number]
        if not symbol.ephemeral:
            return symbol.node
        node = object.__new__(symbol.node)  # calling the class would draw from `random`
        node.value = value
        return node

    def _read_tree(self, position: int, tokens: Sequence[Token]) -> list[tuple[int, float]]:
        tables, numbers = self.grammar.tables, self.grammar.numbers[position]
        place = f"Tree {list(self.trees)[position]!r}"
        slots, nodes = [tables.roots[position]], []
        for token in tokens:
            name, value = (token, None) if isinstance(token, str) else token
            number = numbers.get(name)
            if number is None or self.grammar.symbols[number].ephemeral == (value is None):
                raise InputError(f"{place} holds {token!r}, which its primitive set does not have.")
            if not slots or not tables.fits[number, slots.pop()]:
                raise InputError(f"{place} has {name!r} at node {len(nodes)}, where it cannot go.")
            slots.extend(tables.arguments[number, : tables.arity[number]][::-1])
            nodes.append((number, 0.0 if value is None else float(value)))
        if slots:
            raise InputError(f"{place} ends before all its functions have their arguments.")
        return nodes


def _token(node: Any) -> Token:
    if isinstance(type(node), gp.MetaEphemeral):
        return (type(node).__name__, node.value)
    # Renaming an argument changes its terminal's value and leaves the old name.
    return node.name if isinstance(node, gp.Primitive) else str(node.value)
