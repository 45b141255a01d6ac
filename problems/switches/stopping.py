"""Ending a search by its training loss: at `stop_at`, or once an exact fit stops shrinking."""

from collections.abc import Callable
from functools import cached_property

from ...engine import Problem
from ...engine.coordinator import Goal, State
from ...engine.kernel.scaling import rms
from ...engine.objectives import stop_at
from .choice import Switches
from .fitness import ERROR, EXACT


def goal_of(problem: Problem, member: Callable[[int], Problem]) -> Goal | None:
    """The goal of a problem's search, if its switches set one. `member` gives each bagged one."""
    switches: Switches | None = getattr(problem, "_evoray_switches", None)
    if not (switches and {"stop_unit", "exact_stall"}.intersection(switches.on)):
        return None
    goal, stall = stop_at(problem.settings), switches.settings.exact_stall
    by_loss = switches.settings.stop_unit == "loss"
    members = map(member, range(problem.settings.members))
    errors = [_Errors(vars(each)["_evoray_switches"]) for each in members]

    def reached(state: State) -> str | None:
        if goal is None and (stall is None or state.stalled < stall):
            return None
        least = [
            (each, min(island.archive.scores.details[-1, ERROR] for island in state.of_member(k)))
            for k, each in enumerate(errors)
        ]
        if goal is not None:
            in_own_unit = all(error * each.unit <= goal for each, error in least)
            if in_own_unit if by_loss else state.has_reached(goal):
                return "stop_at"
        settled = stall is not None and state.stalled >= stall
        return "exact_stall" if settled and all(0 <= e <= each.exact for each, e in least) else None

    return reached


class _Errors:
    """How to read the errors that one member's search records."""

    def __init__(self, switches: Switches) -> None:
        self._switches = switches

    @property
    def unit(self) -> float:
        """The loss that an error of 1 stands for."""
        return self._switches._training.std if self._switches._relative else 1.0

    @cached_property
    def exact(self) -> float:
        """The error of predictions that are off by no more than float32's rounding."""
        training, loss = self._switches._training, self._switches.target.loss
        if self._switches._relative or loss.kind == "log_loss":
            return EXACT
        actual, slip = training.target, EXACT * rms(training.target)
        if loss.kind == "crps":
            return slip
        return max(loss(actual + each, actual, training.weights) for each in (slip, -slip))
