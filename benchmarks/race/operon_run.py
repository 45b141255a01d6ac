"""Operon, put together from its parts with the defaults of pyoperon's `SymbolicRegressor`.

That class always scales its formulas, and has no way to watch a generation.
"""

# pyright: reportMissingImports=false

from dataclasses import replace
from typing import Any

import numpy as np
import pyoperon as op

from .contender import Clock, Log, Task
from .formulas import Floats, Token

# Operon sets the error to reach, so it has the least error for the time among nine trials on Cabauw
# and Madrid: 0 to 10 steps on 1% to 20% of the children, tournaments of 5 to 50, and 200 x 350.
_BEST, _BEST_TOURNAMENT = {"local_iterations": 8, "p_local": 0.03}, 20

_NAMES = {
    op.NodeType.Add: "add",
    op.NodeType.Sub: "sub",
    op.NodeType.Mul: "mul",
    op.NodeType.Div: "unguarded_div",
    op.NodeType.Sqrtabs: "sqrt",
    op.NodeType.Logabs: "unguarded_log",
}
_DEFAULTS = {
    "p_crossover": 1.0,
    "p_mutation": 0.25,
    "p_lamarck": 1.0,
    "epsilon": 1e-5,
    "max_evaluations": 10**12,
    "max_time": 10**9,
}
_INNER_BIAS, _FIRST_LENGTHS = 0.9, (2, 10)
_SAMPLED = 20


def plain(task: Task, columns: Floats, target: Floats) -> Log:
    """No scaling, and no tuning of constants."""
    return search(task, columns, target, False, {"local_iterations": 0, "p_local": 0.0})


def best(task: Task, columns: Floats, target: Floats) -> Log:
    """Linear scaling and Levenberg-Marquardt. `node_rows` leaves out the latter's work."""
    return search(replace(task, tournament=_BEST_TOURNAMENT), columns, target, True, _BEST)


def search(
    task: Task, columns: Floats, target: Floats, scaling: bool, changes: dict[str, Any]
) -> Log:
    """Operon holds its parts by pointer, so each needs a name here until the run is over."""
    clock, log = Clock(), Log()
    matrix = np.asfortranarray(np.vstack([columns, target]).T)
    dataset, table = op.Dataset(matrix), op.DispatchTable()
    problem, inputs = _problem(dataset)
    pset = problem.PrimitiveSet
    settings = _DEFAULTS | {"population_size": task.population, "pool_size": task.population}
    config = op.GeneticAlgorithmConfig(
        generations=task.generations, seed=task.seed, **settings | changes
    )
    limits = task.max_depth + 1, task.max_size  # its depth counts the root

    creator = op.BalancedTreeCreator(pset, inputs, 0.0)
    trees, constants = op.UniformLengthTreeInitializer(creator), op.NormalCoefficientInitializer()
    trees.ParameterizeDistribution(*_FIRST_LENGTHS)
    trees.MinDepth, trees.MaxDepth = 1, 1000
    constants.ParameterizeDistribution(0, 1)
    crossover, mutation = op.SubtreeCrossover(_INNER_BIAS, *limits), op.MultiMutation()
    mutations = _mutations(pset, inputs, creator, constants, *limits)
    for each in mutations:
        mutation.Add(each, 1.0)

    metric, comparison = op.RMSE(), op.SingleObjectiveComparison(0)
    evaluator = op.Evaluator(problem, table, metric, scaling)
    evaluator.Budget = settings["max_evaluations"]
    optimizer = op.LMOptimizer(table, problem, changes["local_iterations"], 0)
    tuner = op.CoefficientOptimizer(optimizer)
    selector, reinserter = op.TournamentSelector(comparison), op.KeepBestReinserter(comparison)
    selector.TournamentSize = task.tournament
    breeder = op.BasicOffspringGenerator(evaluator, crossover, mutation, selector, selector, tuner)
    algorithm = op.GeneticProgrammingAlgorithm(
        config, problem, trees, constants, breeder, reinserter
    )
    carried, samples = 0, []

    def write_down() -> None:
        # Reinsertion only swaps parents and offspring. So the nodes just evaluated are all that
        # are there, less the last parents and the copy of their best.
        nonlocal carried
        with clock.paused() as seconds:
            individuals = list(algorithm.Individuals)
            parents, offspring = individuals[: task.population], individuals[task.population :]
            champion = min(parents, key=lambda each: each.GetFitness(0)).Genotype
            nodes = _nodes(parents)
            log.node_rows += (nodes + _nodes(offspring) - carried) * len(target)
            carried = nodes + champion.Length
            log.seconds.append(seconds)
            log.best_formulas.append(_tokens(champion, inputs))
            log.sizes.append(nodes / len(parents))
            sample = parents[::_SAMPLED]
            samples.append((sum(len(_tokens(p.Genotype, inputs)) for p in sample), _nodes(sample)))

    algorithm.Run(op.RandomGenerator(np.uint64(task.seed)), write_down, 1)
    written, counted = np.sum(samples, axis=0)
    log.written_out = float(written / counted)
    return log


def _problem(dataset: Any) -> tuple[Any, list[int]]:
    *variables, target = sorted(dataset.Variables, key=lambda variable: variable.Index)
    problem, inputs = op.Problem(dataset), [variable.Hash for variable in variables]
    problem.TrainingRange = op.Range(0, dataset.Rows)
    problem.TestRange = op.Range(dataset.Rows - 1, dataset.Rows)
    problem.Target, problem.InputHashes = target, inputs
    kinds = [*_NAMES, op.NodeType.Constant, op.NodeType.Variable]
    problem.ConfigurePrimitiveSet(sum(map(int, kinds)))
    return problem, inputs


def _mutations(pset: Any, inputs: list[int], *growing: Any) -> list[Any]:
    nudges = [op.NormalOnePointMutation(), op.NormalMultiPointMutation()]
    for nudge in nudges:
        nudge.ParameterizeDistribution(0, 1)
    discrete = op.DiscretePointMutation()
    for constant in op.Math.Constants:
        discrete.Add(constant, 1.0)
    return [
        *nudges,
        discrete,
        op.ChangeVariableMutation(inputs),
        op.ChangeFunctionMutation(pset),
        op.InsertSubtreeMutation(*growing),
        op.ReplaceSubtreeMutation(*growing),
        op.RemoveSubtreeMutation(pset),
    ]


def _nodes(individuals: Any) -> int:
    return sum(each.Genotype.Length for each in individuals)


def _tokens(tree: Any, inputs: list[int]) -> list[Token]:
    """Its nodes are in reversed prefix order, and any of them may have a weight."""
    tokens: list[Token] = []
    for node in reversed(tree.Nodes):
        if node.IsConstant:
            tokens.append(node.Value)
        else:
            tokens += ["mul", node.Value] if node.Value != 1 else []
            tokens.append(inputs.index(node.HashValue) if node.IsVariable else _NAMES[node.Type])
    return tokens
