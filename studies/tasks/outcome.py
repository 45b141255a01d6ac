"""What fitting and scoring a model gives, and how that becomes a `Run`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from ...engine import Archive, Problem
from ...engine.coordinator import State
from ...engine.history import History
from ...results.method_revision import revision_keys
from ...results.model_file import header
from ...results.run import LazyTable, Run, versions
from ...storage.documents import json_safe, with_header
from ..runs.data_used import DataUsed
from ..runs.spec import RunSpec
from .individuals import front_table, population_table
from .standing import history_tables, standing

SearchResults = Sequence[tuple[Any, Archive]]
"""Each bagged member's problem, and the best that its search found."""


@dataclass(frozen=True)
class Outcome:
    """A fitted model and its scores. Without `used`, they rest on all of the data."""

    stored: dict[str, Any]
    description: list[str]
    scores: dict[str, Any]
    predictions: pa.Table | None
    used: DataUsed | None = None


def assemble_run(
    spec: RunSpec,
    data: dict[str, Any],
    outcome: Outcome,
    history: History,
    search: dict[str, Any],
    problem: Problem | None = None,
    state: State | None = None,
) -> Run:
    """Put a run together. `data` and `search` are as `result.json` records them.

    The fitnesses in `history` and `search` are the engine's, and take the problem's sign here.
    """
    scores, individuals = outcome.scores, []
    if problem is not None and state is not None:
        scores = scores | standing(state)
        search = search | {"best_fitness": state.signs[0] * search["best_fitness"] + 0.0}
        makers = front_table, population_table
        individuals = [LazyTable(partial(make, problem, state)) for make in makers]
    named = {"model": spec.model.name}
    chosen = {
        **spec.model.code_keys,
        **revision_keys(spec.values),
        "preset": spec.preset,
        "seed": spec.seed,
        "settings": spec.values,
        **({"warm_start": spec.warm_start} if spec.warm_start else {}),
    }
    data = data | ({"used": outcome.used.stored()} if outcome.used else {})
    result = {**named, **scores, "search": search, **chosen, "data": data}
    model = {**named, **header("plain", spec.preset), **outcome.stored}
    return Run(
        outcome.description,
        json_safe(with_header("model", model)),
        json_safe(with_header("result", {**result, "versions": versions()})),
        outcome.predictions,
        *history_tables(history, state),
        *individuals,
    )
