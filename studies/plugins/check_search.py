"""The small run that conformance checks repeat, and the checks of its search.

Its individuals must be well formed, and nothing but the seed may decide it.
"""

import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...cluster import connect
from ...cluster.address import joinable_address
from ...engine import Evaluate, Genome, Population, Problem, Scores
from ...engine.island import first_generation, next_generation
from ...engine.objectives import signs_of
from ...engine.problem import score
from ...engine.strategy import GeneticAlgorithm
from ...engine.streams import Streams, global_random_state, seeded_random
from ...results.run import Run
from ...runtime.progress import Progress
from ...storage.documents import json_bytes, json_safe
from ..runs.finite import no_finite_fitness, prediction_fault
from ..runs.folder import RunFolder
from ..runs.single_run import execute_run
from ..runs.spec import RunSpec
from ..tasks.preparation import Data, Task, prepare

_GENERATIONS = 3
_STEPS = ("best_fitness", "median_fitness", "mean_size", "hypervolume", "violation")


class CheckFailed(Exception):
    """What a check found, and how to fix it."""


class CheckSkipped(Exception):
    """Why a check was not made, or not finished."""


@dataclass(frozen=True)
class Subject:
    """A model with small settings, and its data."""

    spec: RunSpec
    data: Data
    task: Task

    @cached_property
    def reference(self) -> Run:
        """The run that the others must equal."""
        return self.run()

    def run(self, progress: Progress | None = None, out: Path | None = None) -> Run:
        """Do the run afresh, from the making of its table on. `out` keeps its checkpoints."""
        folder = out and RunFolder(out, self.spec, "", Progress())
        task = prepare(self.spec, self.data)
        return execute_run(self.spec, task, progress or Progress(), folder, trial=True)

    def problem(self) -> Problem:
        """A new instance of the problem."""
        return self.spec.make_problem(self.task.table)

    def require_same(self, other: Run, advice: str) -> None:
        """Fail unless the other run had the same generations and found the same model."""
        if (ours := _reproducible_parts(self.reference)) != (theirs := _reproducible_parts(other)):
            part = next(name for name in ours if ours[name] != theirs[name])
            raise CheckFailed(f"{advice} (The {part} differed.)")


def _reproducible_parts(run: Run) -> dict[str, bytes]:
    steps = run.history.select([n for n in _STEPS if n in run.history.column_names]).to_pydict()
    parts = {
        "search": steps,
        "model": run.model,
        "errors": {split: run.result[split] for split in ("train", "test")},
    }
    if "front_size" in run.result and run.front is not None:
        parts["front"] = repr(run.front.to_pydict())
    return {name: json_bytes(json_safe(part)) for name, part in parts.items()}


def grammar(subject: Subject) -> None:
    """The genome is the same each time, and the operators make valid individuals."""
    problem = subject.problem()
    if problem.genome.fingerprint() != subject.problem().genome.fingerprint():
        raise CheckFailed(
            "make_genome gave two different genomes. Declare the same ones in one order."
        )

    def evaluate(population: Population) -> Scores:
        try:
            return score(problem, population)
        except (Exception, SystemExit):
            raise CheckSkipped("the fitness raised an exception") from None

    evolved_population(problem, evaluate)


def small_run(subject: Subject) -> None:
    """A run gets to its end, some individual has a fitness, and the predictions are finite."""
    run, spec = subject.reference, subject.spec
    if run.result.get("feasible") is False and run.result["violation"] is not None:
        return  # a small run need not meet the constraints
    if spec.model.evolved and run.result["search"]["best_fitness"] is None:
        raise CheckFailed(no_finite_fitness(spec.values["population"]))
    if fault := prediction_fault(run):
        raise CheckFailed(fault)


def repeat(subject: Subject) -> None:
    """A second run equals the first."""
    subject.require_same(
        subject.run(),
        "Two runs with one seed differ. Draw noise from candidate.rng, give every other generator "
        "a fixed seed, and keep nothing in the module or the class from one run to the next.",
    )


def global_random(subject: Subject) -> None:
    """A run neither reads nor moves the global generators."""
    advice = (
        "The model uses the global `random` or `numpy.random`. Use the generator that an operator "
        "is given, candidate.rng in a fitness, or your own numpy.random.default_rng(SEED)."
    )
    with seeded_random(np.random.default_rng(1)):  # every other check starts from seed 0
        before = global_random_state()
        subject.require_same(subject.run(), advice)
        if global_random_state() != before:
            raise CheckFailed(advice)


def order(subject: Subject) -> None:
    """A population scores the same backwards."""
    population = evolved_population(subject.problem())
    backwards = np.arange(len(population))[::-1]
    scores = score(subject.problem(), population.take(backwards)).take(backwards)
    _require_same_scores(subject, population, scores, "in another order")


def shards(subject: Subject) -> None:
    """A population scores the same in parts, each on a problem of its own."""
    population = evolved_population(subject.problem())
    cuts = sorted({0, 1, len(population) // 3, len(population)})
    parts = [score(subject.problem(), population.span(*span)) for span in pairwise(cuts)]
    _require_same_scores(subject, population, Scores.join(parts), "in parts")


def resume(subject: Subject) -> None:
    """A run that is stopped half-way and resumed from its checkpoint equals one that is not."""
    with tempfile.TemporaryDirectory() as name:
        with suppress(InterruptedError):
            subject.run(_HaltHalfWay(), Path(name))
        resumed = subject.run(out=Path(name))
    subject.require_same(
        resumed,
        "A resumed run differs from an unbroken one. A checkpoint holds only individuals, scores "
        "and a strategy's state, so keep nothing in the breeder or the problem.",
    )


def worker(subject: Subject, workers: int | None, address: str | None, progress: Progress) -> None:
    """A run on a Ray worker equals one in this process."""
    if workers == 0 and address is None:
        raise CheckSkipped("no workers")
    spec = subject.spec
    spec.model.pack()
    joins = address or (workers is None and joinable_address())
    with (
        connect(None if joins else 1, address, progress) as cluster,
        cluster.actors(lambda _: None, None, 1) as pool,
    ):
        [run] = pool.map(
            lambda _, task: execute_run(spec, task, Progress(), trial=True), [subject.task]
        )
    subject.require_same(
        run,
        "A run on a Ray worker differs from one in this process. Look for what differs between "
        "processes: the order of a set, hash(), id(), the environment or local files.",
    )


def seeded(population: Population) -> Population:
    """The population with a seed for each individual, as a noisy fitness gets in a search."""
    return population.with_seeds(Streams(1).noise(0, 0, 0, len(population)))


def evolved_population(problem: Problem, scoring: Evaluate | None = None) -> Population:
    """The population after a few generations.

    Each individual is checked first, since the kernel trusts its trees.
    """
    strategy, size, streams = problem.make_strategy(), problem.settings.population, Streams(1)

    def evaluate(population: Population) -> Scores:
        _require_valid(problem.genome, population)
        return (scoring or partial(score, problem))(seeded(population))

    island = first_generation(size, strategy, evaluate, streams.generation(0, 0))
    for generation in range(1, _GENERATIONS + 1):
        if (count := len(island.population)) != size and type(strategy) is GeneticAlgorithm:
            raise CheckFailed(
                f"The breeder made {count} individuals for {size} places. Return `count`."
            )
        island = next_generation(island, strategy, evaluate, streams.generation(0, generation))
        _require_valid(problem.genome, island.population)
    genome, population = problem.genome, island.population
    unpacked = [genome.to_deap(population, k) for k in range(len(population))]
    if not np.array_equal(genome.from_deap(unpacked).symbols, population.symbols):
        raise CheckFailed(
            "Trees change when they are written out. Give each terminal its own name."
        )
    return seeded(population)


def _require_valid(genome: Genome, population: Population) -> None:
    if not (isinstance(population, Population) and genome.is_valid(population)):
        raise CheckFailed(
            "The breeder or the strategy made an individual that the genome does not allow: a tree "
            "that is incomplete or wrongly typed, a gene out of bounds, or a permutation with a "
            "number twice. Build individuals with Genome.from_deap, which names the node or gene."
        )


def _require_same_scores(
    subject: Subject, population: Population, scores: Scores, how: str
) -> None:
    expected, signs = score(problem := subject.problem(), population), signs_of(problem)
    for k in range(len(population)):
        for part, was in _own_values(expected, k, signs).items():
            if repr(was) != repr(now := _own_values(scores, k, signs)[part]):
                change = "changed" if part in ("errors", "details") else f"went from {was} to {now}"
                raise CheckFailed(
                    f"With the population scored {how}, an individual's {part} {change}. A fitness "
                    "must depend on nothing but its own individual, the settings and the table. "
                    "Draw noise from candidate.rng, or for individual k from population.rng(k)."
                )


def _own_values(scores: Scores, k: int, signs: tuple[int, ...]) -> dict[str, Any]:
    """One individual's scores, as the problem gave them."""
    values = (scores.objectives[k] * signs).tolist()
    parts = {"violation": scores.violations, "errors": scores.errors, "details": scores.details}
    own = {"objectives": values} if values[1:] else {"fitness": values[0]}
    return own | {name: None if each is None else each[k].tolist() for name, each in parts.items()}


class _HaltHalfWay(Progress):
    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        if done >= total // 2:
            raise InterruptedError
