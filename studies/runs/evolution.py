"""Running one search to its end, with progress reports and checkpoints."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from ...engine import Population, Problem, Work
from ...engine.coordinator import Event, Goal, State, limit_reached, search
from ...engine.executor import Executor, LocalExecutor
from ...engine.history import History
from ...engine.kernel.compiled import watch_compilation
from ...engine.streams import Streams
from ...operators.migration import Migration
from ...problems.switches.stopping import goal_of
from ...runtime.exits import exit_allowed
from ...runtime.progress import COMPILING, Progress, forwarding_log
from ...runtime.signals import stop_on_signals
from ..tasks.outcome import SearchResults
from ..tasks.standing import progress_detail
from .callback import Callback, GenerationReport, asks_to_stop

CHECKPOINT_SECONDS = 30.0
Save = Callable[[State, History], None]


@contextmanager
def engine_notes(progress: Progress) -> Iterator[None]:
    """Tell the user when the engine compiles, and what it logs, inside the block."""
    with watch_compilation(lambda: progress.note(COMPILING)), forwarding_log(progress):
        yield


@dataclass
class Evolution:
    """A search, with its state and history so far. A warm start has `first` individuals."""

    local: LocalExecutor
    seed: int
    state: State | None = None
    history: History = field(default_factory=History)
    callback: Callback | None = None
    first: Sequence[Population] = ()
    stopped: bool = False  # by the callback

    @property
    def problem(self) -> Problem:
        return self.local.problem

    @cached_property
    def _goal(self) -> Goal | None:
        return goal_of(self.problem, self._member)

    def _member(self, number: int) -> Problem:
        return self.local.member(Streams(self.seed, number)).problem

    @property
    def ended_by(self) -> str | None:
        """The setting that ended the search, or "callback", or None while it has further to go."""
        limit = limit_reached(self.problem.settings, self.state, self._goal) if self.state else None
        return limit or ("callback" if self.stopped else None)

    def run_to_end(
        self,
        executor: Executor,
        progress: Progress,
        save: Save | None = None,
        save_seconds: float = CHECKPOINT_SECONDS,
    ) -> None:
        """Search to the end. `save` is called every `save_seconds`, and however the search ends."""
        settings, saved, due = self.problem.settings, self.state, time.monotonic() + save_seconds
        evaluations = sum(report.evaluations for report in self.history.reports)
        try:
            with stop_on_signals() as check_signals:
                for event in self._events(executor):
                    self.history.extend(event.news)
                    self.state = state = event.state
                    if save and time.monotonic() >= due:
                        save(state, self.history)
                        saved, due = state, time.monotonic() + save_seconds
                    detail = progress_detail(state)
                    with exit_allowed():
                        last = settings.generations
                        progress.advance(state.generation, last, "generation", detail)
                        if self.callback is not None:
                            evaluations += sum(report.evaluations for report in event.news.reports)
                            answer = self.callback(GenerationReport.of(event, evaluations))
                            self.stopped = asks_to_stop(answer)
                    check_signals()
            if self.state and self.ended_by == "callback":
                progress.note(
                    f"The callback ended the search at generation {self.state.generation}."
                )
        finally:
            if save and self.state and self.state is not saved:
                save(self.state, self.history.up_to(self.state.generation))
                saved = self.state
            if save and saved and not self.ended_by:
                progress.note(
                    f"Saved at generation {saved.generation}. Run the same command to resume."
                )

    def _events(self, executor: Executor) -> Iterator[Event]:
        """With a callback, islands report after every generation, so that it can stop at any."""
        settings, streams = self.problem.settings, Streams(self.seed)
        migration, rest = Migration(settings), (self._goal, self.first)
        if self.callback is None:
            yield from search(settings, streams, executor, migration, self.state, *rest)
            return
        while not self.ended_by:
            last = self.state.generation + 1 if self.state else 0
            one_more = settings.model_copy(update={"generations": last})
            yield next(search(one_more, streams, executor, migration, self.state, *rest))

    def found(self) -> SearchResults:
        """Each bagged member's problem, and the best that its search has found."""
        assert self.state is not None
        return [(self._member(k), self.state.archive(k)) for k in range(self.state.members)]

    def summary(self) -> dict[str, Any]:
        """The search as `result.json` records it."""
        state, reports = self.state, self.history.reports
        assert state is not None
        return {
            "generations": state.generation,
            "ended_by": self.ended_by,
            "best_fitness": state.best_fitness,
            "seconds": state.seconds,
            **{name: sum(getattr(report, name) for report in reports) for name in asdict(Work())},
        }
