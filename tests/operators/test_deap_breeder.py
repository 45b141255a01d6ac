"""Stock DEAP operators give valid, seeded generations; and the shares of `exclusive`."""

import operator
import random
from functools import partial

import numpy as np
import pytest
from deap import gp, tools

from evoray.engine import Categorical, Genome, InputError, Integer, Real, Scores, primitives
from evoray.engine.settings import choose_settings
from evoray.operators import BreedingSettings, DeapBreeder, StandardBreeder
from evoray.runtime.progress import warn_once


def choose(condition, a, b):
    return a if condition else b


PSET = gp.PrimitiveSetTyped("mixed", [float, float], float)
PSET.addPrimitive(operator.add, [float, float], float)
PSET.addPrimitive(operator.mul, [float, float], float)
PSET.addPrimitive(operator.lt, [float, float], bool)
PSET.addPrimitive(choose, [bool, float, float], float)
PSET.addTerminal(True, bool)
PSET.addEphemeralConstant("constant", primitives.uniform((-1, 1)), float)
TREES = Genome({"f": PSET})
GENES = Genome(genes=[Real("r", 0, 1), Integer("n", 0, 9), Categorical("c", "xyz")])
SETTINGS = BreedingSettings(max_depth=4, max_size=20, crossover=1, mutation=1)
GROW = partial(gp.genGrow, min_=0, max_=2)
COUNT = 40


def bred(genome, seed=1, settings=SETTINGS, **operators):
    breeder, rng = DeapBreeder(genome, settings, **operators), np.random.default_rng(seed)
    parents = breeder.initial(COUNT, rng)
    return parents, breeder.offspring(parents, Scores(np.arange(COUNT)), COUNT, rng)


def members(population):
    return {population.take([k]).pack() for k in range(len(population))}


@pytest.mark.parametrize(
    ("genome", "name", "function"),
    [
        (TREES, "mate", gp.cxOnePoint),
        (TREES, "mate", partial(gp.cxOnePointLeafBiased, termpb=0.2)),
        (TREES, "mate", gp.staticLimit(len, 15)(gp.cxOnePoint)),
        (TREES, "mutate", partial(gp.mutUniform, expr=GROW, pset=PSET)),
        (TREES, "mutate", partial(gp.mutNodeReplacement, pset=PSET)),
        (TREES, "mutate", partial(gp.mutInsert, pset=PSET)),
        (TREES, "mutate", {"f": partial(gp.mutEphemeral, mode="all")}),
        (TREES, "mutate", gp.mutShrink),
        (GENES, "mate_genes", tools.cxTwoPoint),
        (GENES, "mate_genes", partial(tools.cxBlend, alpha=2)),
        (GENES, "mutate_genes", partial(tools.mutGaussian, mu=0, sigma=5, indpb=1)),
    ],
)
def test_a_stock_operator_makes_new_sound_children_from_the_seed_alone(genome, name, function):
    unused = "mutation" if name.startswith("mate") else "crossover"
    options = {name: function, "settings": SETTINGS.model_copy(update={unused: 0})}
    if genome.trees:
        options["generate"] = partial(gp.genHalfAndHalf, PSET, 1, 3)
    before = random.getstate()
    parents, children = bred(genome, **options)
    assert random.getstate() == before and gp.random is random
    assert len(children) == COUNT and genome.is_valid(children)
    assert members(children) - members(parents)
    trees = [tree for k in range(COUNT) for tree in genome.to_deap(children, k).trees]
    assert all(len(tree) <= 20 and tree.height <= 4 for tree in trees)
    random.random()
    assert bred(genome, **options) == (parents, children) != bred(genome, 2, **options)


@pytest.mark.parametrize(
    "select",
    [
        partial(tools.selTournament, tournsize=3),
        partial(tools.selDoubleTournament, fitness_size=3, parsimony_size=1.4, fitness_first=True),
        tools.selBest,
        tools.selRoulette,
        partial(tools.selStochasticUniversalSampling),
    ],
)
def test_a_stock_selection_favours_low_fitness(select):
    breeder, rng = DeapBreeder(TREES, SETTINGS, select=select), np.random.default_rng(1)
    fitness = np.append(np.arange(99.0) - 20, np.inf)
    parents = breeder.pairs(breeder.initial(100, rng), fitness, 50, rng)
    assert parents.shape == (50, 2) and parents.mean() < 35 and 99 not in parents


@pytest.mark.parametrize(
    ("changes", "warned"), [({}, False), ({"algorithm": "nsga2"}, False), ({"tournament": 7}, True)]
)
def test_a_tournament_size_that_select_replaces_is_named(changes, warned, caplog):
    warn_once.cache_clear()
    DeapBreeder(TREES, BreedingSettings(**changes), select=tools.selBest)
    assert ("`tournament`" in caplog.text) == warned


@pytest.mark.parametrize(
    ("genome", "operators", "message"),
    [
        (GENES, {"mate": tools.cxTwoPoint}, "mate_genes"),
        (TREES, {"mutate_genes": gp.mutShrink}, r"\bmate\b"),
        (TREES, {"mutate": lambda tree: tree}, "tuple"),
        (GENES, {"mutate_genes": lambda genes: genes}, "tuple"),
        (TREES, {"mate": {"g": gp.cxOnePoint}}, r"\bf\b"),
        (TREES, {"select": lambda individuals, k: individuals[:1]}, r"select.*\b2\b"),
        (TREES, {"generate": partial(gp.genFull, PSET, 5, 5)}, "max_depth"),
        (TREES, {"generate": partial(gp.genFull, PSET, 1, 1, str)}, "generate and mutate"),
    ],
)
def test_a_misfit_operator_is_refused_with_the_fix(genome, operators, message):
    with pytest.raises(InputError, match=message):
        bred(genome, **operators)


@pytest.mark.parametrize(("exclusive", "both"), [(True, 0), (False, 0.18)])
def test_exclusive_keeps_the_shares_but_never_does_both(exclusive, both):
    settings = BreedingSettings(crossover=0.6, mutation=0.3, exclusive=exclusive)
    crossing, mutating = StandardBreeder(GENES, settings).variations(
        50_000, np.random.default_rng(1)
    )
    shares = [each.mean() for each in (crossing, mutating, crossing & mutating)]
    assert shares == pytest.approx([0.6, 0.3, both], rel=0.03)


def test_exclusive_shares_cannot_exceed_one():
    with pytest.raises(InputError, match=r"exclusive.*crossover.*mutation"):
        choose_settings(BreedingSettings, {}, None, {"exclusive": True})
