"""Results that are not finite, which make a run a failure."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...engine.coordinator import State
from ...results.run import Run
from ...runtime.options import setting
from ...storage.arrays import column_view

_COLUMNS = {
    "predicted": "predictions",
    "lower": "lower ends of intervals",
    "upper": "upper ends of intervals",
    "price": "prices",
}

_OF_AN_INFINITE_PREDICTION = 1e90  # an RMSE, since errors are capped at 1e100


def fitness_fault(state: State) -> str | None:
    """Why a search, or that of any bagged member, has nothing to make a model of."""
    for islands in map(state.of_member, range(state.members)):
        violation, fitness = min(island.archive.standing for island in islands)
        # The least violation may belong to an individual without a fitness, though others have one.
        last = min(fitness, *(island.scores.fitness.min() for island in islands))
        if np.inf in (violation, last):
            return no_finite_fitness(len(islands[0].population))
    return None


def no_finite_fitness(population: int) -> str:
    """The cause and the fix, for a search of this size."""
    return (
        "No individual got a finite fitness, in every objective, and finite constraints. Look for "
        "a NaN in them or in the data, or if usable individuals are rare, try a larger population: "
        f"{setting('population', max(500, 5 * population))}."
    )


def prediction_fault(run: Run) -> str | None:
    """Which of a run's predictions are not finite.

    Days that a model leaves out, contracts that are left out and counted fallbacks are no fault.
    """
    if (table := run.predictions) is None or "classes" in run.result:
        return None
    by_row = "row" in table.column_names
    for name in (name for name in _COLUMNS if name in table.column_names):
        if table[name].null_count:
            values = np.array([0.0 if each is None else each for each in table[name].to_pylist()])
        else:
            values = column_view(table, name)
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            first = table["row" if by_row else "date"][int(bad[0])].as_py()
            return (
                f"{len(bad):,} of the model's {len(values):,} {_COLUMNS[name]} are NaN or "
                f"infinite, the first for {'row ' if by_row else ''}{first}. Make it leave out "
                "the days that it cannot forecast, or give them a fallback."
            )
    if run.result.get("daily", {}).get("free_running", {}).get("rmse", 0.0) is None:
        return "The model's free-running forecast has NaN values. Make it give them a fallback."
    if by_row and run.result["train"]["fallbacks"] == run.result["train"]["rows"]:
        return (
            "The model's prediction is NaN or infinite on every training row, which would leave "
            "only the training mean. Look at its `predict`."
        )
    return None


def was_not_finite(result: Mapping[str, Any]) -> bool:
    """Whether a stored `result.json` shows such a fault, which the first release let pass."""
    errors = [(result.get(split) or {}).get("rmse", 0.0) for split in ("train", "test")]
    if any(error is None or error > _OF_AN_INFINITE_PREDICTION for error in errors):
        return True
    fitness = result.get("search", {}).get("best_fitness", 0.0)
    return fitness is None and result.get("violation") is None
