"""A study with all the files that it names, laid out for a machine that has none of them."""

import re
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ...storage.toml.writer import toml_lines
from ..plugins.loader import PluginFiles
from ..plugins.own_functions import SETTINGS
from ..stations.data_sources import DataSource
from ..sweeps.study import Study

STUDY_FILE = "study.toml"
_FILE = re.compile(r"[^,\s][^,]*\.py(?=:)")


def package_study(study: Study) -> dict[str, bytes]:
    """The content of each file by its relative path. Only the study's paths are rewritten."""
    layout = _Layout()
    keys = study.file.model_dump(exclude_unset=True, by_alias=True)
    if "data" in keys:
        keys["data"] = [
            entry for source in study.data_sources for entry in _entries(source, layout)
        ]
    if "settings_files" in keys:
        files = (study.path.parent / text for text in study.file.settings_files)
        keys["settings_files"] = [layout.add(path) for path in files]
    moved = {}
    for text, model in study.models.items():
        if model.files:
            moved[text] = f"{layout.add_code(model.files)}:{text.rpartition(':')[2]}"
    keys["models"] = [moved.get(text, text) for text in study.models]
    for key, table in keys.items():
        if isinstance(table, dict):  # such as [settings."mine.py:Mine"]
            keys[key] = {moved.get(name, name): value for name, value in table.items()}
    for key in [key for key in ("settings", "grid") if key in keys]:
        keys[key] = _with_functions_moved(keys[key], study.path.parent, layout)
    return {STUDY_FILE: "\n".join([*toml_lines(keys), ""]).encode(), **layout.files}


class _Layout:
    """Keeps each file's name, which names its station or model, and keeps siblings together."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._folders: dict[Path, int] = {}

    def add(self, path: Path) -> str:
        if "\\" in path.name or not path.name.isprintable():
            raise InputError(f"Ray cannot upload a file named {path.name!r}. Rename it.")
        number = self._folders.setdefault(path.parent.resolve(), len(self._folders) + 1)
        name = f"files/{number}/{path.name}"
        try:
            self.files[name] = path.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        return name

    def add_code(self, code: PluginFiles) -> str:
        main, *_ = [self.add(Path(file.path)) for file in code.files]
        return main


def _with_functions_moved(value: Any, folder: Path, layout: _Layout, key: str = "") -> Any:
    """Settings in which each FILE.py:NAME of a function or a loss names the packed file."""
    if isinstance(value, dict):
        return {k: _with_functions_moved(each, folder, layout, k) for k, each in value.items()}
    if isinstance(value, list):
        return [_with_functions_moved(each, folder, layout, key) for each in value]
    if not (isinstance(value, str) and key in SETTINGS):
        return value
    return _FILE.sub(lambda file: layout.add_code(PluginFiles.read(folder / file[0])), value)


def _entries(source: DataSource, layout: _Layout) -> list[Any]:
    # The head reads an address in an object store itself, with its own keys.
    files = [path if isinstance(path, str) else layout.add(path) for path in source.files]
    return (
        [source.entry.model_dump(exclude_unset=True) | {"files": files}] if source.entry else files
    )
