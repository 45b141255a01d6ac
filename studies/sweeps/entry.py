"""One run of a sweep, as it is named and as it goes into the journal."""

import hashlib
import json
import platform
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote

from ...results.contracts_table import SCORES
from ...results.journal import FAILED, OK, journal_line
from ...results.results_table import MEASURE_COLUMNS
from ...results.run import Run, effective_preset
from ..runs.spec import RunSpec


def cell_folder(station: str, spec: RunSpec) -> str:
    """Where all seeds of one station, model, setting and period go, within the sweep's folder."""
    # Settings at their defaults are left out, so that adding a setting renames no stored run.
    defaults = spec.defaults
    chosen = {name: value for name, value in spec.values.items() if value != defaults.get(name)}
    cell = [station, spec.model.name, str(spec.train), str(spec.test), chosen]
    digest = hashlib.sha256(json.dumps(cell, sort_keys=True).encode()).hexdigest()[:10]
    years = str(spec.test or spec.train or "all").replace(":", "_")
    return f"runs/{_path_part(station)}/{_path_part(spec.model.name)}/{years}-{digest}"


def run_folder(cell: str, seed: int) -> str:
    """A run's folder, which is also its key."""
    return f"{cell}/seed-{seed}"


def _path_part(name: str) -> str:
    return quote(name.replace(":", "-"), safe="", errors="replace").lstrip(".")[:100] or "_"


@dataclass(frozen=True)
class Entry:
    """A run that has ended, serialised by its worker so that the driver only has to write it."""

    folder: str
    error: str | None
    line: bytes
    files: dict[str, bytes]

    @classmethod
    def finished(cls, folder: str, spec: RunSpec, run: Run) -> Self:
        """A run with its model."""
        result, files = run.result, run.files()
        measures = (column.split("_", 1) for column in MEASURE_COLUMNS)
        row = _row(folder, result["data"]["station"], spec) | {
            "status": OK,
            **{f"{split}_{name}": (result[split] or {}).get(name) for split, name in measures},
            **{f"test_{score}": result["test"][score] for score in SCORES if spec.backtest},
            "unit": result["unit"],
            "fitness": result.get("fitness", result["search"].get("best_fitness")),
            "seconds": result["search"]["seconds"],
            "node": platform.node(),
        }
        entry = {
            "row": row,
            "identity": spec.identity(result["data"]["sha256"]),
            "sizes": {name: len(content) for name, content in files.items()},
            "model": run.model,
            "result": result,
        }
        return cls(folder, None, journal_line(entry), files)

    @classmethod
    def failed(cls, folder: str, spec: RunSpec, station: str, error: str) -> Self:
        """A run with the cause of its failure."""
        row = _row(folder, station, spec) | {"status": FAILED, "error": error}
        entry = {"row": row, "identity": spec.identity(None), "sizes": {}}
        return cls(folder, error, journal_line(entry), {})


def _row(folder: str, station: str, spec: RunSpec) -> dict[str, Any]:
    return {
        "station": station,
        "model": spec.model.name,
        "seed": spec.seed,
        "train": spec.train and str(spec.train),
        "test": spec.test and str(spec.test),
        "folder": folder,
        "preset": effective_preset(spec.preset, spec.values),
    }
