"""A study with all the files that it names, laid out for a machine that has none of them."""

import json
from datetime import date, time
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ..stations.data_sources import DataSource
from ..sweeps.study import Study

STUDY_FILE = "study.toml"


def package_study(study: Study) -> dict[str, bytes]:
    """The content of each file by its relative path. Only the study's paths are rewritten."""
    layout = _Layout()
    keys = study.file.model_dump(exclude_unset=True, by_alias=True)
    if "data" in keys:
        keys["data"] = [entry for feed in study.data_sources for entry in _entries(feed, layout)]
    if "settings_files" in keys:
        files = (study.path.parent / text for text in study.file.settings_files)
        keys["settings_files"] = [layout.add(path) for path in files]
    moved = {}
    for text, model in study.models.items():
        if model.files:
            main, *_ = [layout.add(Path(file.path)) for file in model.files.files]
            moved[text] = f"{main}:{text.rpartition(':')[2]}"
    keys["models"] = [moved.get(text, text) for text in study.models]
    for key, table in keys.items():
        if isinstance(table, dict):  # such as [settings."mine.py:Mine"]
            keys[key] = {moved.get(name, name): value for name, value in table.items()}
    text = "".join(f"{_toml(key)} = {_toml(value)}\n" for key, value in keys.items())
    return {STUDY_FILE: text.encode(), **layout.files}


class _Layout:
    """Each file keeps its name, which names its station or model, and its neighbours."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._folders: dict[Path, int] = {}

    def add(self, path: Path) -> str:
        if "\\" in path.name or not path.name.isprintable():
            raise InputError(f"Ray cannot carry a file named {path.name!r}. Rename it.")
        number = self._folders.setdefault(path.parent.resolve(), len(self._folders) + 1)
        name = f"files/{number}/{path.name}"
        try:
            self.files[name] = path.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        return name


def _entries(feed: DataSource, layout: _Layout) -> list[Any]:
    files = [layout.add(path) for path in feed.files]
    return [feed.entry.model_dump(exclude_unset=True) | {"files": files}] if feed.entry else files


def _toml(value: Any) -> str:
    match value:
        case dict():
            return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
        case list() | tuple():
            return "[" + ", ".join(map(_toml, value)) + "]"
        case float():
            return repr(value)
        case date() | time():
            return value.isoformat()
    # JSON's text, integers and booleans are TOML's, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
