"""`results.parquet`: a sweep's journal as one row a run."""

import json
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..storage.documents import parquet_bytes
from ..storage.files import write_atomically
from .contracts_table import CONTRACTS_FILE, SCORES, contracts_table
from .journal import OK, read_journal

RESULTS_FILE = "results.parquet"

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
_WHICH = {"station": _TEXT, "model": _TEXT, "seed": _WHOLE, "train": _TEXT, "test": _TEXT}
_HOW = {
    "status": _TEXT,
    "train_rmse": _REAL,
    "test_rmse": _REAL,
    "train_baseline_rmse": _REAL,
    "test_baseline_rmse": _REAL,
    "train_mae": _REAL,
    "test_mae": _REAL,
    "train_accuracy": _REAL,
    "test_accuracy": _REAL,
    "train_baseline_accuracy": _REAL,
    "test_baseline_accuracy": _REAL,
    "train_rows": _WHOLE,
    "test_rows": _WHOLE,
    "unit": _TEXT,
    "fitness": _REAL,
    "seconds": _REAL,
    "node": _TEXT,
    "error": _TEXT,
    "folder": _TEXT,
}
_BACKTEST = {f"test_{score}": _REAL for score in SCORES}


def write_tables(folder: Path, varied: Collection[str], wanted: Callable[[str], bool]) -> pa.Table:
    """Bring `results.parquet` up to date, and a backtest's `contracts.parquet`."""
    table = results_table(folder, varied, wanted)
    if "test_crps" in table.column_names:
        contracts = contracts_table(folder, table)
        write_atomically(folder / CONTRACTS_FILE, parquet_bytes("contracts", contracts))
    write_atomically(folder / RESULTS_FILE, parquet_bytes("results", table))
    return table


def results_table(
    folder: Path, varied: Collection[str] = (), wanted: Callable[[str], bool] = lambda _: True
) -> pa.Table:
    """The latest entry of each run, in an order that owes nothing to timing.

    There is a column for each setting in `varied` or with several values for one model. A failed
    run is left out once its folder is no longer `wanted`.
    """
    rows: dict[str, tuple[Any, ...]] = {}
    variants: dict[tuple[str, str], dict[str, Any]] = {}
    kinds = _WHICH | _HOW
    for entry in read_journal(folder):
        kinds |= _BACKTEST if "backtest" in entry["identity"] else {}
        row, settings = entry["row"], entry["identity"]["settings"]
        if row["status"] == OK or wanted(row["folder"]):
            settings = variants.setdefault((row["model"], repr(settings)), settings)
            rows[row["folder"]] = (*map(row.get, (*_WHICH, *_HOW, *_BACKTEST)), settings)

    first: dict[tuple[str, str], Any] = {}
    names = dict.fromkeys(varied)
    for (model, _), settings in sorted(variants.items()):
        names |= {k: None for k, v in settings.items() if first.setdefault((model, k), v) != v}

    def place(row: tuple[Any, ...]) -> tuple[Any, ...]:
        station, model, seed, train, test, *_, settings = row
        return (
            station,
            model,
            test or "",
            train or "",
            [_rank(settings.get(name)) for name in names],
            seed,
        )

    ordered = sorted(rows.values(), key=place)
    known = {n: pa.array([row[k] for row in ordered], kinds[n]) for k, n in enumerate(kinds)}
    settings_columns = {
        f"setting_{name}" if name in kinds else name: _column(
            [row[-1].get(name) for row in ordered]
        )
        for name in names
    }
    return pa.table({name: known[name] for name in _WHICH} | settings_columns | known)


def _rank(value: Any) -> tuple[bool, Any]:
    return (False, value) if isinstance(value, int | float) else (True, str(value))


def _column(values: list[Any]) -> pa.Array:
    types = {type(value) for value in values if value is not None}
    if types <= {int, float} or types in ({bool}, {str}):
        return pa.array(values)
    return pa.array([value if value is None else json.dumps(value) for value in values], _TEXT)
