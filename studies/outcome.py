"""What a run gives, in memory and as files."""

import functools
import platform
from collections.abc import Sequence
from dataclasses import dataclass, fields
from importlib.metadata import version
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ..engine import Archive
from ..engine.events import History, Move, Report
from ..weather import Floats
from ..weather.arrays import table_of
from .documents import finite, json_bytes, parquet_bytes, stamped
from .spec import RunSpec

MODEL_FILE, RESULT_FILE = "model.json", "result.json"


Found = Sequence[tuple[Any, Archive]]
"""Each bagged member's problem, and the best that its search found."""


def error_scores(actual: Floats, predicted: Floats, baseline: Floats) -> dict[str, Any]:
    """A model's errors beside its baseline's, on the same rows."""
    scores: dict[str, Any] = {"rows": len(actual)}
    for prefix, values in (("", predicted), ("baseline_", baseline)):
        misses = np.abs(values - actual).clip(max=1e100)  # so that a wild one still has a score
        scores[f"{prefix}rmse"] = float(np.sqrt(np.mean(misses**2)))
        scores[f"{prefix}mae"] = float(misses.mean())
    return scores


@dataclass(frozen=True)
class Outcome:
    """A fitted model and its scores."""

    stored: dict[str, Any]
    description: list[str]
    scores: dict[str, Any]
    predictions: pa.Table | None


@dataclass(frozen=True)
class Run:
    """A finished run. Each field but `description` holds what the file of its name does."""

    description: list[str]
    model: dict[str, Any]
    result: dict[str, Any]
    predictions: pa.Table | None
    history: pa.Table
    migrations: pa.Table

    @classmethod
    def of(
        cls,
        spec: RunSpec,
        data: dict[str, Any],
        outcome: Outcome,
        history: History,
        search: dict[str, Any],
    ) -> Self:
        """Put a run together. `data` and `search` are as `result.json` records them."""
        named = {"model": spec.model.name}
        chosen = {
            "code": spec.model.code,
            "preset": spec.preset,
            "seed": spec.seed,
            "settings": spec.values,
        }
        result = {**named, **outcome.scores, "search": search, **chosen, "data": data}
        return cls(
            outcome.description,
            finite(stamped("model", {**named, **outcome.stored})),
            finite(stamped("result", {**result, "versions": versions()})),
            outcome.predictions,
            _table(Report, history.reports),
            _table(Move, history.moves),
        )

    def files(self) -> dict[str, bytes]:
        """The run's files by name. `result.json` comes last, so it marks a whole set."""
        tables = {"predictions": self.predictions, "history": self.history}
        if self.result["settings"].get("islands", 1) > 1:
            tables["migrations"] = self.migrations
        return {
            **{
                f"{kind}.parquet": parquet_bytes(kind, table)
                for kind, table in tables.items()
                if table is not None
            },
            MODEL_FILE: json_bytes(self.model),
            RESULT_FILE: json_bytes(self.result),
        }


@functools.cache
def versions() -> dict[str, str]:
    """The versions that a result may depend on."""
    packages = ("evoray", "numpy", "numba", "deap", "pyarrow")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def _table(kind: Any, rows: Sequence[Any]) -> pa.Table:
    types: dict[Any, Any] = {int: np.int64, float: np.float64}
    return table_of(
        {
            f.name: np.array([getattr(row, f.name) for row in rows], types[f.type])
            for f in fields(kind)
        }
    )
