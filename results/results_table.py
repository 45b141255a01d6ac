"""`results.parquet`: a sweep's journal as a table with a row for each run."""

import functools
import itertools
import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..storage.documents import parquet_bytes
from ..storage.files import write_atomically
from .contracts_table import CONTRACTS_FILE, SCORES, contracts_table
from .journal import OK, by_value, distinct_entries, results_row
from .method_revision import REVISION

RESULTS_FILE = "results.parquet"

_TEXT, _INTEGER, _REAL = pa.string(), pa.int64(), pa.float64()
_KEYS = {"station": _TEXT, "model": _TEXT, "seed": _INTEGER, "train": _TEXT, "test": _TEXT}
_SPLITS = "train", "test"
MEASURE_COLUMNS = {
    f"{split}_{measure}": _INTEGER if measure == "rows" else _REAL
    for measure in ("rmse", "baseline_rmse", "mae", "accuracy", "baseline_accuracy", "rows")
    for split in _SPLITS
}
_OUTCOME = {
    "status": _TEXT,
    **MEASURE_COLUMNS,
    "unit": _TEXT,
    "fitness": _REAL,
    "seconds": _REAL,
    "node": _TEXT,
    "error": _TEXT,
    "folder": _TEXT,
    REVISION: pa.int64(),
}
# With these, tables of several sweeps can be joined, and runs that differ are still told apart.
_CODE, _SETTINGS = "code_sha256", "all_settings"
_BACKTEST = {f"test_{score}": _REAL for score in SCORES}
_LINEAR = ("linear_rmse", "linear_score")
# A table has one of these columns only if a run has a value for it.
_OPTIONAL = {
    "objectives": _TEXT,
    "feasible": pa.bool_(),
    "violation": _REAL,
    "front_size": _INTEGER,
    "hypervolume": _REAL,
    "reference_point": _TEXT,
    "score_label": _TEXT,
    "score_direction": _TEXT,
    **{f"{split}_{name}": _REAL for name in ("score", "baseline_score") for split in _SPLITS},
    **{f"test_{name}": _REAL for name in _LINEAR},
}


def optional_cells(result: dict[str, Any]) -> dict[str, Any]:
    """What a run's row says of its objectives, its constraints and its own metric."""
    cells = {name: result[name] for name in _OPTIONAL if result.get(name) is not None}
    if "objectives" in cells:
        cells["objectives"] = ",".join(cells["objectives"])
    if "reference_point" in cells:
        cells["reference_point"] = json.dumps(cells["reference_point"])
    test = result.get("test") or {}
    cells |= {f"test_{name}": test[name] for name in _LINEAR if test.get(name) is not None}
    if metric := result.get("metric"):
        cells["score_label"] = metric["label"]
        cells["score_direction"] = "max" if metric["higher_is_better"] else "min"
        for split, name in itertools.product(_SPLITS, ("score", "baseline_score")):
            cells[f"{split}_{name}"] = (result[split] or {}).get(name)
    return cells


def write_tables(folder: Path, varied: Collection[str], wanted: Callable[[str], bool]) -> pa.Table:
    """Bring `results.parquet` up to date, and a backtest's `contracts.parquet`."""
    table = results_table(folder, varied, wanted)
    if "test_crps" in table.column_names:
        contracts = contracts_table(folder, table)
        write_atomically(folder / CONTRACTS_FILE, parquet_bytes("contracts", contracts))
    write_atomically(folder / RESULTS_FILE, parquet_bytes("results", table))
    return table


def results_table(folder: Path, varied: Collection[str], wanted: Callable[[str], bool]) -> pa.Table:
    """The latest entry of each run, in an order that does not depend on when the runs ended.

    There is a column for each setting in `varied` or with several values for one model. A failed
    run is left out once its folder is no longer `wanted`.
    """
    rows: dict[str, tuple[Any, ...]] = {}  # tuples, because a sweep can have millions of runs
    variants: dict[tuple[str, str], dict[str, Any]] = {}
    code: dict[str, str] = {}  # by model; a sweep has checked that its earlier runs agree
    types, is_backtest = _KEYS | _OUTCOME | _BACKTEST | _OPTIONAL | {"preset": _TEXT}, False
    for entry in distinct_entries(folder, brief=True):
        is_backtest |= "backtest" in entry["identity"]
        row, settings = results_row(entry), entry["identity"]["settings"]
        if row["status"] == OK and entry["identity"].get("code_parts"):
            code[row["model"]] = entry["identity"]["code"]
        if row["status"] == OK or wanted(row["folder"]):
            settings = variants.setdefault((row["model"], repr(settings)), settings)
            rows[row["folder"]] = (*map(row.get, types), settings)
        elif entry.get("stale"):
            rows.pop(row["folder"], None)

    first: dict[tuple[str, str], Any] = {}
    names = dict.fromkeys(varied)
    for (model, _), settings in sorted(variants.items()):
        names |= {k: None for k, v in settings.items() if first.setdefault((model, k), v) != v}

    def sort_key(row: tuple[Any, ...]) -> tuple[Any, ...]:
        station, model, seed, train, test, *_, settings = row
        values = [_sortable(settings.get(name)) for name in names]
        return station, model, test or "", train or "", values, seed

    ordered = sorted(rows.values(), key=sort_key)
    fixed = {
        name: pa.array([row[k] for row in ordered], types[name])
        for k, name in enumerate(types)
        if (is_backtest or name not in _BACKTEST)
        and (name not in _OPTIONAL or any(row[k] is not None for row in ordered))
    }
    fixed[_CODE] = pa.array([code.get(row[1]) for row in ordered], _TEXT)
    texts = {id(each): json.dumps(each, separators=(",", ":")) for each in variants.values()}
    fixed[_SETTINGS] = pa.array([texts[id(row[-1])] for row in ordered], _TEXT)
    fixed["preset"] = fixed.pop("preset")  # the last column
    columns = {name: fixed[name] for name in _KEYS}
    for name in names:
        values = [row[-1].get(name) for row in ordered]
        columns[f"setting_{name}" if name in fixed else name] = _column(values)
    return pa.table(columns | fixed)


def table_runs(results: pa.Table) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each row of the results, and its settings, with a plug-in's code as if it were one more.

    Older results have only the varied settings, which stand between `test` and `status`. They have
    no `preset`, or have a plug-in's setting of that name among the settings.
    """
    names = results.column_names
    varied = [n for n in names[names.index("test") + 1 : names.index("status")] if n not in _KEYS]
    for row in results.to_pylist():
        settings = {"preset" if n == "setting_preset" else n: row[n] for n in varied}
        if full := _parsed_settings(row.get(_SETTINGS)):
            settings = full | ({_CODE: str(row[_CODE])[:8]} if row.get(_CODE) else {})
        # A plug-in's setting may have the name of a column that this table lacks.
        row = {
            name: cell for name, cell in row.items() if not (name in varied and name in _OPTIONAL)
        }
        preset = None if "preset" in varied else row.get("preset")
        yield row | {"preset": None if preset in (None, "") else str(preset)}, settings


def differing_settings(runs: list[tuple[str, dict[str, Any]]]) -> list[dict[str, Any]]:
    """Of each run's (model, settings), the settings in which the runs of that model differ."""
    seen: dict[tuple[str, str], set[str]] = defaultdict(set)
    for model, settings in runs:
        for name, value in settings.items():
            seen[model, name].add(repr(by_value(value)))
    return [{k: v for k, v in each.items() if len(seen[model, k]) > 1} for model, each in runs]


@functools.lru_cache(maxsize=1024)
def _parsed_settings(text: Any) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (TypeError, ValueError):
        return {}


def _sortable(value: Any) -> tuple[bool, Any]:
    return (False, value) if isinstance(value, int | float) else (True, str(value))


def _column(values: list[Any]) -> pa.Array:
    types = {type(value) for value in values if value is not None}
    if types <= {int, float} or types in ({bool}, {str}):
        return pa.array(values)
    return pa.array([value if value is None else json.dumps(value) for value in values], _TEXT)
