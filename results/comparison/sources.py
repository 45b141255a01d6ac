"""Telling a sweep from a table, and opening either."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ...runtime.options import option
from ...storage.tables.data_table import DataTable
from ..journal import JOURNAL_FILE
from ..results_table import RESULTS_FILE
from .sweep_runs import is_results, read_runs, runs_of_results
from .sweep_scores import scores_of_sweep
from .table_scores import scores_of_table
from .trials import ScoreTable


def open_source(
    source: Any, higher_is_better: bool, missing: Any = None
) -> Callable[[str | None], ScoreTable]:
    """A function from a measure's name, or None for the default, to the source's scores."""
    found = _locate(Path(source)) if isinstance(source, str | os.PathLike) else None
    if found and found.is_dir():
        name, runs = str(found), read_runs(found)
    else:
        if found:
            data = DataTable.read(found, for_scores=True)
        else:
            data = DataTable.of(source, "table", "the table")
        data = data.with_missing(missing)
        if not data.table.num_rows:
            raise InputError(f"There are no rows in {data.source}. Give one for each data set.")
        if not is_results(data.table):
            return partial(scores_of_table, data, higher_is_better=higher_is_better)
        name, runs = data.source, runs_of_results(data)
    if higher_is_better:
        raise InputError(f"{option('higher_is_better')} is for tables, not sweeps. Leave it out.")
    return partial(scores_of_sweep, name, runs)


def _locate(path: Path) -> Path:
    """A sweep's folder if there is a journal to read, and else a table's file."""
    if path.name in (RESULTS_FILE, JOURNAL_FILE) and (path.parent / JOURNAL_FILE).is_file():
        return path.parent
    if not path.is_dir() or (path / JOURNAL_FILE).is_file():
        return path
    if (path / RESULTS_FILE).is_file():
        return path / RESULTS_FILE
    raise InputError(
        f"{path} is not a sweep's folder: it has no {JOURNAL_FILE}. Give the folder that "
        "a sweep wrote, or a table of scores."
    )
