"""One run of a sweep, as it is named and as it goes into the journal."""

import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self
from urllib.parse import quote

from ...results.contracts_table import SCORES
from ...results.journal import FAILED, OK, cell_key, journal_line
from ...results.results_table import MEASURE_COLUMNS, optional_cells
from ...results.run import Run, effective_preset
from ...results.writer import OUTPUT_FILE
from ..runs.spec import RunSpec


class CellFolders:
    """Where all seeds of one station, model, settings and period go, within the sweep's folder.

    A cell is found by what its runs recorded, so neither a new setting nor a changed default moves
    it, although each changes the name that a new cell gets.
    """

    def __init__(self) -> None:
        self._folders: dict[str, str] = {}

    def add(self, row: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
        """Note a stored run, with its full settings. Returns its key among this sweep's runs."""
        cell = row["folder"].rpartition("/")[0]
        if not (cell.startswith("runs/") and ".." not in cell.split("/")):
            return row["folder"]
        return run_folder(self._folders.setdefault(cell_key(row, settings), cell), row["seed"])

    def of(self, station: str, spec: RunSpec) -> str:
        """The folder of a spec's cell on a station."""
        key = cell_key(_row("", station, spec), spec.values)
        years = str(spec.test or spec.train or "all").replace(":", "_")
        new = f"runs/{_path_part(station)}/{_path_part(spec.model.name)}/{years}-{key[:10]}"
        return self._folders.get(key, new)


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
            "test_baseline_mae": (result["test"] or {}).get("baseline_mae"),  # for a tuning
            "unit": result["unit"],
            "fitness": result.get("fitness", result["search"].get("best_fitness")),
            **optional_cells(result),
            "seconds": result["search"]["seconds"],
            "node": platform.node(),
        }
        entry = {
            "row": row,
            "identity": spec.identity(result["data"]["sha256"], result["data"].get("used")),
            "sizes": _sizes(files),
            "model": run.model,
            "result": result,
        }
        return cls(folder, None, journal_line(entry), files)

    @classmethod
    def failed(
        cls,
        folder: str,
        spec: RunSpec,
        station: str,
        error: str,
        files: Mapping[str, bytes] | None = None,
    ) -> Self:
        """A run with the cause of its failure, and any files that help to find it."""
        row = _row(folder, station, spec) | {"status": FAILED, "error": error}
        entry = {"row": row, "identity": spec.identity(None), "sizes": _sizes(files or {})}
        return cls(folder, error, journal_line(entry), dict(files or {}))

    def with_output(self, printed: bytes) -> Self:
        """The same run with what it printed as a further file, if it printed anything."""
        if not printed:
            return self
        files = self.files | {OUTPUT_FILE: printed}
        line = journal_line(json.loads(self.line) | {"sizes": _sizes(files)})
        return replace(self, line=line, files=files)


def _sizes(files: Mapping[str, bytes]) -> dict[str, int]:
    return {name: len(content) for name, content in files.items()}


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
