"""The runs of a sweep, from its journal or from a copy of its results."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...runtime.errors import InputError
from ...storage.tables.columns import texts
from ...storage.tables.data_table import DataTable
from ...weather import Period
from ..journal import JOURNAL_FILE, MISSING, OK, damage_warnings, distinct_entries, results_row
from ..manifest import Manifest
from ..results_table import RESULTS_FILE, differing_settings, table_runs

_REQUIRED_COLUMNS = ("station", "model", "seed", "train", "test", "status")
_KEY_OF = {"model": "setting_model"}  # for a setting whose name is taken
_RESULT_KEYS = ("label", "baseline", "train", "test", "contracts", "daily")


@dataclass(frozen=True)
class SweepRun:
    """A row of the results, with its settings and what comparisons need of `result.json`."""

    row: dict[str, Any]
    settings: dict[str, Any]
    result: dict[str, Any]
    folder: Path | None = None


def read_runs(folder: Path) -> list[SweepRun]:
    """The runs that have ended, and those that were only planned, with the status "missing"."""
    runs, manifest = _ended(folder), Manifest.read(folder)
    return [*runs, *_not_run(manifest, runs)] if manifest else runs


def _not_run(manifest: Manifest, runs: list[SweepRun]) -> Iterator[SweepRun]:
    for variant in manifest.variants:
        # A run of an earlier release may lack a setting.
        ended = {
            (run.row["station"], run.row["train"], run.row["test"], run.row["seed"])
            for run in runs
            if run.row["model"] == variant.model
            and all(run.settings.get(k, value) == value for k, value in variant.settings.items())
        }
        for place in manifest.run_keys():
            if tuple(place.values()) not in ended:
                row = {**place, "model": variant.model, "status": MISSING}
                yield SweepRun(row, variant.settings, {})


def _ended(folder: Path) -> list[SweepRun]:
    """The latest entry of each run. The journal is read, since the results may lag behind it."""
    runs: dict[str, SweepRun] = {}
    for entry in distinct_entries(folder):
        row, result = results_row(entry), entry.get("result", {})
        kept = {name: result[name] for name in _RESULT_KEYS if name in result}
        place = folder / row["folder"]
        runs.pop(row["folder"], None)  # so that the runs stand in the order of their ends
        runs[row["folder"]] = SweepRun(row, entry["identity"]["settings"], kept, place)
    if not runs:
        empty = f"{folder} has no runs yet. Let the sweep finish some, and try again."
        raise InputError(next(iter(damage_warnings(folder)), empty))
    listed = _listed(folder)
    if listed and all(key in listed for key, run in runs.items() if run.row["status"] == OK):
        # The results then lack only those failed runs that were taken out of the study.
        return [run for key, run in runs.items() if key in listed]
    return list(runs.values())


def _listed(folder: Path) -> set[str]:
    """The run folders that `results.parquet` lists, or none if it is older than the journal."""
    try:
        if (folder / RESULTS_FILE).stat().st_mtime < (folder / JOURNAL_FILE).stat().st_mtime:
            return set()
        return set(pq.ParquetFile(folder / RESULTS_FILE).read(["folder"])["folder"].to_pylist())
    except (OSError, KeyError, pa.ArrowException):
        return set()


def is_results(table: pa.Table) -> bool:
    """Whether a table is a sweep's `results.parquet`, in whatever form it was saved."""
    return {*_REQUIRED_COLUMNS, "test_rmse"} <= set(table.column_names)


def runs_of_results(data: DataTable) -> list[SweepRun]:
    """The runs of such a table."""
    position = data.table.column_names.index("station")
    table = data.table.set_column(position, "station", [texts(data, "station")])
    return [SweepRun(_nulled(row), _nulled(settings), {}) for row, settings in table_runs(table)]


def _nulled(cells: dict[str, Any]) -> dict[str, Any]:
    return {name: None if value == "" else value for name, value in cells.items()}


def model_keys(runs: list[SweepRun]) -> list[dict[str, str]]:
    """For each run its model, and the settings in which runs of that model differ.

    If runs differ only in their training period, its length or else its dates are a key too.
    """
    trainings: list[Callable[[Any], dict[str, Any]]] = [
        lambda _: {},
        lambda train: {"train_years": train and round(len(Period.parse(str(train)).days()) / 365)},
        lambda train: {"train": train},
    ]
    for training in trainings:
        pairs = [(str(run.row["model"]), run.settings | training(run.row["train"])) for run in runs]
        keys = [
            {"model": model} | {_KEY_OF.get(k, k): _spelling(value) for k, value in each.items()}
            for (model, _), each in zip(pairs, differing_settings(pairs), strict=True)
        ]
        places = {
            (run.row["station"], run.row["test"], run.row["seed"], *each.items())
            for run, each in zip(runs, keys, strict=True)
        }
        if len(places) == len(runs):
            return keys
    raise InputError("The results hold a run twice. Delete the repeated rows.")


def _spelling(value: Any) -> str:
    if value is None:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
