"""A study or a tuning that is given as a dict, which may hold classes and tables in memory."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...runtime.errors import InputError
from ...runtime.options import listed
from ...storage.tables.data_table import DataTable
from ...weather import Station
from ..plugins.own_functions import SETTINGS, Functions, as_text
from ..plugins.registry import Model, find_model
from .study_file import DataEntry, Keys, checked_keys, read_keys

StudyLike = str | os.PathLike[str] | Mapping[str, Any]
"""A TOML file, or a dict with the same keys."""


@dataclass(frozen=True)
class Given:
    """What a dict holds and no file could: classes, data in memory and functions, by name."""

    models: dict[str, Model] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    functions: Functions = field(default_factory=dict)


def keys_of(source: StudyLike, schema: type[Keys], kind: str) -> tuple[Path, Keys, Given]:
    """Where the keys stand, the checked keys with names in place of classes, and the objects.

    A dict stands for a file in the working folder, which messages call "the study" or the like.
    """
    if isinstance(source, str | os.PathLike):
        return Path(source), read_keys(Path(source), schema, kind), Given()
    if not isinstance(source, Mapping):
        raise InputError(
            f"A {kind} is a TOML file's path or a dict of its keys, not a {type(source).__name__}."
        )
    path, keys, given = Path(f"the {kind.removesuffix(' file')}"), dict(source), Given()
    try:
        if keys.get("models") is not None:
            keys["models"] = [_name(each, given) for each in listed(keys["models"])]
        if keys.get("model") is not None:
            keys["model"] = _name(keys["model"], given)
        for table in ("settings", "grid"):
            if isinstance(keys.get(table), Mapping):
                keys[table] = _settings(keys[table], given)
        if files := _files(keys.pop("data", None), given):
            keys["data"] = files
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return path, checked_keys(path, schema, _as_in_toml(keys)), given


def _name(model: Any, given: Given) -> str:
    if isinstance(model, str):
        return model
    found = find_model(model)
    if found.given and given.models.setdefault(found.name, found).kind is not model:
        raise InputError(
            f"models has two classes named {found.name}. Give each its own __name__, or with "
            "from_deap and from_pymoo, its own name=."
        )
    return found.name


def _settings(table: Mapping[Any, Any], given: Given) -> dict[Any, Any]:
    """A table of settings, with names in place of classes and functions."""
    named = {}
    for key, value in table.items():
        if key in SETTINGS:
            value = as_text(value, given.functions)
        elif isinstance(value, Mapping):
            value = _settings(value, given)
        named[find_model(key).name if isinstance(key, type) else key] = value
    return named


def _files(data: Any, given: Given) -> list[Any]:
    """The entries of `data` that name files. The others go to `given`."""
    files, tables = [], []
    for each in listed(data):
        if isinstance(each, str | os.PathLike) or _names_files(each):
            files.append(each)
        elif isinstance(each, Mapping) and each and all(map(_is_table, each.values())):
            tables += each.items()
        else:
            tables.append((each.name if isinstance(each, Station | DataTable) else None, each))
    for number, (name, table) in enumerate(tables, 1):
        name = str(name or (f"table-{number}" if tables[1:] else "table"))
        if given.data.setdefault(name, table) is not table:
            raise InputError(
                f'data has two tables named {name!r}. Name each, as in {{"a": first, "b": second}}.'
            )
    return files


def _names_files(entry: Any) -> bool:
    return (
        isinstance(entry, Mapping)
        and "files" in entry
        and (
            entry.keys() <= DataEntry.model_fields.keys()
            or isinstance(entry["files"], str | os.PathLike)
        )
    )


def _is_table(value: Any) -> bool:
    return isinstance(value, Station | DataTable | Mapping) or hasattr(value, "columns")


def _as_in_toml(value: Any) -> Any:
    """Lists for tuples, ranges and arrays, text for paths, and Python's numbers for NumPy's."""
    if isinstance(value, Mapping):
        return {key: _as_in_toml(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [*map(_as_in_toml, value)]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
