"""A study with all the files that it names, laid out for a machine that has none of them."""

from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ...storage.toml.writer import toml_lines
from ..stations.data_sources import DataSource
from ..sweeps.study import Study

STUDY_FILE = "study.toml"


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
            main, *_ = [layout.add(Path(file.path)) for file in model.files.files]
            moved[text] = f"{main}:{text.rpartition(':')[2]}"
    keys["models"] = [moved.get(text, text) for text in study.models]
    for key, table in keys.items():
        if isinstance(table, dict):  # such as [settings."mine.py:Mine"]
            keys[key] = {moved.get(name, name): value for name, value in table.items()}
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


def _entries(source: DataSource, layout: _Layout) -> list[Any]:
    # The head reads an address in an object store itself, with its own keys.
    files = [path if isinstance(path, str) else layout.add(path) for path in source.files]
    return (
        [source.entry.model_dump(exclude_unset=True) | {"files": files}] if source.entry else files
    )
