"""A problem's switches, applied: its scoring, its breeder and its solution."""

from collections.abc import Iterator
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from ...engine import Archive, Evaluator, Population, Problem, Scores
from ...engine.expressions.expression import (
    evaluate,
    expression_of,
    read_expression,
    user_functions,
)
from ...engine.expressions.formula import Formula, read_front, store_front
from ...engine.expressions.notation import as_text
from ...engine.grammar import CONSTANT, FUNCTION, VARIABLE
from ...engine.kernel.derivatives import real_constants
from ...engine.objectives import signs_of
from ...engine.population import Floats
from ...engine.primitives import PRIMITIVES
from ...operators import StandardBreeder
from ...operators.settings import chosen
from ...runtime.errors import InputError
from ...runtime.options import setting
from ...runtime.progress import warn_once
from ...storage.arrays import column_view
from ..solution import Solution
from .breeder import SwitchBreeder
from .fitness import LossFitness, RMSEFitness
from .front import exactly_simplified, front_of, other_tree
from .lookalikes import lookalikes
from .settings import (
    SWITCHES,
    SWITCHES_ON,
    SwitchSettings,
    by_function,
    in_force,
    is_marked,
    is_ours,
)
from .structure import name_of
from .target import Target
from .units import Training

_OF_THE_BREEDER = ("tuning", "edits", "distinct")
_OF_THE_MODEL = ("scaling", "normalise", "simplify", "linear", "held_out")


def overrides(kind: type, *methods: str) -> bool:
    """Whether a class has one of these methods from elsewhere than our base classes."""
    found = (getattr(kind, name) for name in methods if hasattr(kind, name))
    ours = ("evoray.problems.standard", "evoray.problems.tabular", "evoray.engine.problem")
    return any(getattr(each, "__module__", None) not in ours for each in found)


def solution_of(problem: Problem, archive: Archive) -> Solution:
    """What a finished search of any problem gives, in the form that is stored."""
    switches: Switches | None = getattr(problem, "_evoray_switches", None)
    return switches.solution(archive) if switches else Solution.of(problem.genome, archive)


class Switches:
    """Each part is made on first use, because a problem that only predicts needs few."""

    def __init__(self, problem: Any) -> None:
        self._problem, self.settings = problem, in_force(problem.settings)
        fields = SwitchSettings.model_fields
        self.on = [
            name for name in SWITCHES if getattr(self.settings, name) != fields[name].default
        ]
        self.by_loss = not overrides(type(problem), "evaluate") and self.has_target
        self._by_case = chosen(problem.settings, "selection") not in (None, "tournament")

    @cached_property
    def has_target(self) -> bool:
        """Whether the problem names a column to predict, and has no `fitness` of its own."""
        own = overrides(type(self._problem), "fitness") or "fitness" in vars(self._problem)
        return not own and isinstance(getattr(self._problem, "target", None), str)

    @cached_property
    def target(self) -> Target:
        """With a fitness of its own, a class's `loss` and `weights` mean nothing here."""
        return Target.of(self._problem) if self.by_loss else Target(self._problem.target)

    @property
    def has_formulas(self) -> bool:
        """Whether the model is formulas, which differ from the trees that the search found."""
        return self.by_loss and any(name in self.on for name in _OF_THE_MODEL)

    def require_possible(self) -> None:
        """Refuse each setting that cannot apply to the problem."""
        settings, kind = self._problem.settings, type(self._problem).__name__
        if self.by_loss and signs_of(self._problem)[0] < 0:
            raise InputError(
                f"{kind} is scored by its loss, which must not be maximised. Remove its "
                "`objectives`, or define `fitness`."
            )
        scored = [n for n in ("loss", "weights") if is_ours(settings, n) and getattr(settings, n)]
        for name in self.on + scored:
            for reason in self._obstacles(name):
                off = SwitchSettings.model_fields[name].default if name in SWITCHES else None
                fix = "Leave it out." if off is None else f"Use {setting(name, off)}."
                fix = f"Correct it, or use {setting(name, 'none')}." if off == "" else fix
                raise InputError(f"The setting `{name}` cannot apply to {kind}: {reason}. {fix}")

    def _warn_of_unused(self) -> None:
        """Name the settings that need `tuning`, and what looks like a switch but is none."""
        for name in ("tuning_steps", "tuning_rows"):
            if name in self.on and not self.settings.tuning:
                warn_once(f"The setting `{name}` is not used, because `tuning` is 0.")
        if self.settings.costs not in ("", SWITCHES_ON["costs"]) and self.settings.parsimony == 0:
            warn_once("The setting `costs` is not used, because `parsimony` is 0.")
        if self._problem.genome.trees:
            for message in lookalikes(self._problem, self.by_loss):
                warn_once(message)

    def _obstacles(self, name: str) -> Iterator[str]:
        problem, kind, genome = self._problem, type(self._problem), self._problem.genome
        if not genome.trees:
            yield "its genome has no tree"
        if not self.by_loss and name not in (*_OF_THE_BREEDER, "tuning_steps", "simplify"):
            yield "it needs a `target` column, and no `fitness` or `evaluate` of the class's own"
        if name in _OF_THE_BREEDER and overrides(kind, "make_breeder", "make_strategy"):
            yield "the class has operators of its own"
        if name in ("tuning", "distinct") and (
            len(signs_of(problem)) > 1 or chosen(problem.settings, "algorithm") not in (None, "ga")
        ):
            yield "it needs one objective and the algorithm ga"
        if name == "tuning_rows" and not self._differentiable():
            yield "its trees do not compile, so constants are optimised on all rows"
        if name == "tuning" and not real_constants(genome).any():
            yield "its trees have no random constant of real values"
        if name == "tuning" and not problem.settings.elitism and not self._differentiable():
            yield "its constants are optimised in the elite, and `elitism` is 0"
        if name in ("costs", "nesting"):
            own = [name_of(s) for s in genome.grammar.symbols if s.kind == FUNCTION]
            named = (n for names, _ in by_function(getattr(self.settings, name)) for n in names)
            for unknown in (n for n in named if n not in PRIMITIVES and n not in own):
                yield f"it has no function {unknown!r}, only {', '.join(dict.fromkeys(own))}"
        if name in _OF_THE_MODEL:
            yield from self._obstacles_to_formulas(name)

    def _obstacles_to_formulas(self, name: str) -> Iterator[str]:
        problem, kind = self._problem, type(self._problem)
        for symbol in problem.genome.grammar.symbols:
            if symbol.kind == CONSTANT and not (
                symbol.ephemeral or isinstance(symbol.meaning, Real)
            ):
                yield f"its terminal {symbol.name} is not a number"
        if self.by_loss and not self._inputs:
            yield "its trees read no column"
        # A model whose switches are on by default has methods that expect them.
        expected = is_marked(kind.Settings, name) and kind.Settings.model_fields[name].default
        if self.by_loss and not expected:
            for method in ("predict", "validate", "solution"):
                if overrides(kind, method):
                    yield f"the class's own `{method}` would get trees that differ from the model"

    def _differentiable(self) -> bool:
        problem = self._problem
        return (
            self.by_loss and problem.evaluator.compiled and not problem.genome.grammar.definitions
        )

    @cached_property
    def _inputs(self) -> list[str]:
        genome = self._problem.genome
        called = genome.grammar.definitions
        psets = (pset for k, pset in enumerate(genome.trees.values()) if k not in called)
        return list(dict.fromkeys(name for pset in psets for name in pset.arguments))

    @cached_property
    def _training(self) -> Training:
        problem, target, symbols = self._problem, self.target, self._problem.genome.grammar.symbols
        columns = {name: np.asarray(problem.data[name], np.float64) for name in self._inputs}
        discrete = {s.name for s in symbols if s.kind == VARIABLE and s.node.ret in (int, bool)}
        normalised = set(self._inputs) - discrete if self.settings.normalise else set()
        actual = np.asarray(problem.data[target.column], np.float64)
        weights = problem.data[target.weights] if target.weights else None
        return Training(columns, actual, weights, normalised, self._relative)

    @cached_property
    def _relative(self) -> bool:
        """Whether the target is normalised too, so that errors are shares of its deviation."""
        wanted = self.settings.normalise and self.target.plain and not self._by_case
        return wanted and len(self._problem.genome.trees) == 1 and self._differentiable()

    @cached_property
    def fitness(self) -> RMSEFitness | LossFitness:
        """The loss of a population, with the switches."""
        if self._relative:
            return RMSEFitness(self._problem.genome, self._training, self.settings)
        data = self._training, self.settings, self.target, self._by_case
        return LossFitness(self._problem.genome, *data)

    def evaluate(self, population: Population) -> Scores:
        """Score a problem that has a target and no fitness of its own."""
        if self.on and self.by_loss:
            return self.fitness(population)
        target, evaluator = self.target, self._problem.evaluator
        if target.plain and not self._by_case:
            return evaluator.rmse(population, target.column)
        options = {"weights": target.weights, "errors": self._by_case}
        return evaluator.loss(population, target.column, target.loss, **options)

    def breeder(self) -> StandardBreeder:
        """The standard operators, and those that are switched on."""
        genome, settings = self._problem.genome, self._problem.settings
        self._warn_of_unused()
        if not any(name in self.on for name in (*_OF_THE_BREEDER, "bounded")):
            return StandardBreeder(genome, settings)
        tunes = self.settings.tuning and self._differentiable()
        optimiser = self.fitness.optimiser(settings.max_size) if tunes else None
        return SwitchBreeder(genome, settings, optimiser, self.by_loss)

    def solution(self, archive: Archive) -> Solution:
        """With formulas, `more` holds those that are run, and `trees` is the search's best."""
        self._warn_of_unused()  # a class with operators of its own has not asked for the breeder
        genome, found = self._problem.genome, archive.population
        solution = Solution.of(genome, archive)
        if not self.has_formulas and "simplify" not in self.on:
            return solution
        texts, last = list(solution.formulas), len(found) - 1
        trees = [k for k in range(found.trees) if k not in genome.grammar.definitions]
        best = {k: expression_of(genome, found, last, k) for k in trees}
        if not self.has_formulas:
            for k, tree in best.items():
                texts[k] = exactly_simplified(tree, self._known_inputs()) or texts[k]
            return solution.model_copy(update={"formulas": texts})
        others = [other_tree(best[k], self._training, self.settings) for k in trees[1:]]
        if others or not self.settings.simplify:
            found = archive.champion
        data = self._training, self.settings, self.target, self._problem.settings.max_size
        front, chosen = front_of(genome, found, self.fitness.lines(found), others, *data)
        for k, text in zip(
            trees, [front[chosen].text(), *(as_text(o, False) for o in others)], strict=True
        ):
            texts[k] = text
        more = store_front(front, chosen) | ({"others": others} if others else {})
        return solution.model_copy(update={"formulas": texts, "more": more})

    def _known_inputs(self) -> dict[str, Floats]:
        """The trees' arguments on the table's rows, or nothing unless all are numeric columns."""
        table = self._problem.table
        if not table.num_rows or not {*self._inputs} <= {*table.column_names}:
            return {}
        columns = {name: column_view(table, name) for name in self._inputs}
        numeric = all(values.dtype.kind in "biuf" for values in columns.values())
        return {name: v.astype(np.float64) for name, v in columns.items()} if numeric else {}

    def front(self, solution: Solution) -> tuple[list[Formula], int]:
        """A solution's best formula at each size, and the index of the model."""
        return read_front(solution.more, self._inputs, user_functions(self._problem.genome))

    def outputs(self, solution: Solution, table: pa.Table) -> list[Floats]:
        """The values on a table of a solution's formulas, or of the trees that the loss reads."""
        if not self.has_formulas:
            genome, count = self._problem.genome, self.target.loss.trees if self.by_loss else 1
            evaluator, one = Evaluator(genome, table), solution.individual(genome)
            return [evaluator.outputs(one, k)[0].astype(np.float64) for k in range(count)]
        (front, chosen), functions = self.front(solution), user_functions(self._problem.genome)
        columns = {name: column_view(table, name) for name in self._inputs}
        others = [read_expression(o, columns, functions) for o in solution.more.get("others", ())]
        return [front[chosen].predict(columns), *(evaluate(each, columns) for each in others)]
