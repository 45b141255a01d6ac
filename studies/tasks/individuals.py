"""Individuals as a table: their objectives in the problem's own sign, genes and formulas."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine import Archive, Categorical, Genome, Integer, Population, Problem, Real, Scores
from ...engine import formula as formula_of
from ...engine.coordinator import State
from ...engine.expressions.trees import simplified_formula
from ...engine.objectives import signs_of
from ...results.front import objective_column
from ...storage.arrays import arrow_column, table_of


def front_rows(scores: Scores) -> np.ndarray:
    """The feasible individuals of an archive, from the best first objective to the worst."""
    order = np.lexsort(scores.objectives.T[::-1])
    return order[scores.feasible[order]]


def front_table(problem: Problem, state: State) -> pa.Table:
    """The feasible individuals that no other one dominates, with formulas as in a model."""
    archive = state.front()
    rows = front_rows(archive.scores)
    population, scores = archive.population.take(rows), archive.scores.take(rows)
    if (switches := getattr(problem, "_evoray_switches", None)) and switches.has_formulas:
        alone = (Archive(population.take([k]), scores.take([k])) for k in range(len(rows)))
        formulas = [switches.solution(each).formulas for each in alone]
    else:
        genome, trees = problem.genome, range(population.trees)
        formulas = [
            [simplified_formula(genome, population, k, tree) for tree in trees]
            for k in range(len(rows))
        ]
    return _table(problem, population, scores, {}, formulas)


def population_table(problem: Problem, state: State) -> pa.Table:
    """The last generation of every island, in order."""
    islands, count = state.islands, len(state.islands) // state.members
    numbers = np.repeat(np.arange(len(islands)), [len(island.population) for island in islands])
    places = {"member": numbers // count} if state.members > 1 else {}
    places |= {"island": numbers % count} if count > 1 else {}
    population = Population.join([island.population for island in islands])
    scores = Scores.join([island.scores.changed(errors=None, seeds=None) for island in islands])
    return _table(problem, population, scores, places)


def _table(
    problem: Problem,
    population: Population,
    scores: Scores,
    more: Mapping[str, Any],
    formulas: list[list[str]] | None = None,
) -> pa.Table:
    values, genome = scores.objectives * signs_of(problem) + 0.0, problem.genome
    columns = [(objective_column(k), each) for k, each in enumerate(values.T)]
    columns += _genes(genome, population)
    for tree, name in enumerate(genome.trees):
        texts = [
            formulas[k][tree] if formulas else formula_of(genome, population, k, tree)
            for k in range(len(population))
        ]
        columns.append((name, _texts(texts)))
    if scores.violations is not None:
        columns.append(("violation", scores.violations))
    named: dict[str, Any] = {}
    for name, column in (*columns, *more.items()):
        while name in named:
            name += "_"
        named[name] = column
    return table_of(named)


def _genes(genome: Genome, population: Population) -> Iterator[tuple[str, Any]]:
    place = 0
    for gene in genome.genes:
        if isinstance(gene, Real | Integer | Categorical):
            yield gene.name, _scalars(gene, population.genes[:, place])
            place += 1
        else:
            values = genome.values(population, gene.name)
            flat = values.astype(np.float64 if values.dtype.kind == "f" else np.int64).ravel()
            ends = arrow_column(np.arange(len(values) + 1) * values.shape[1]).cast(pa.int32())
            yield gene.name, pa.ListArray.from_arrays(ends, arrow_column(flat))
            place += values.shape[1]


def _scalars(gene: Real | Integer | Categorical, values: np.ndarray) -> Any:
    if isinstance(gene, Real):
        return values
    whole = values.astype(np.int64)
    if isinstance(gene, Integer):
        return whole
    kinds = set(map(type, gene.choices))
    if kinds == {bool} or (kinds <= {int, float} and all(abs(x) < 2**53 for x in gene.choices)):
        return pa.array(list(gene.choices)).take(arrow_column(whole))
    names = [getattr(each, "__name__", None) or str(each) for each in gene.choices]
    return _texts([names[k] for k in whole.tolist()])


def _texts(texts: list[str]) -> pa.Array:
    """A column of text. `pyarrow.array` would import pandas."""
    cells = [text.encode(errors="replace") for text in texts]
    ends = np.cumsum([0, *map(len, cells)], dtype=np.int32)
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(cells))]
    return pa.Array.from_buffers(pa.string(), len(cells), buffers)
