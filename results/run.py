"""What a run gives, in memory and as files."""

import functools
import platform
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa

from ..storage.documents import json_bytes, parquet_bytes
from ..weather import Floats

MODEL_FILE, RESULT_FILE = "model.json", "result.json"
NO_DATA = "none"
"""The station's name where a problem brings its own data, or needs none."""


def model_label(model: str, preset: str | None) -> str:
    """A model as text for people names it. The preset can decide the algorithm, as for `dgp`."""
    return model if preset is None else f"{model} ({preset})"


def error_scores(actual: Floats, predicted: Floats, baseline: Floats) -> dict[str, Any]:
    """A model's errors beside its baseline's, on the same rows."""
    scores: dict[str, Any] = {"rows": len(actual)}
    for prefix, values in (("", predicted), ("baseline_", baseline)):
        misses = np.abs(values - actual).clip(max=1e100)  # so that a wild one still has a score
        scores[f"{prefix}rmse"] = float(np.sqrt(np.mean(misses**2)))
        scores[f"{prefix}mae"] = float(misses.mean())
    return scores


@dataclass(frozen=True)
class Run:
    """A finished run. Each field but `description` holds what the file of its name does."""

    description: list[str]
    model: dict[str, Any]
    result: dict[str, Any]
    predictions: pa.Table | None
    history: pa.Table
    migrations: pa.Table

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
