"""`tuning.json`: which tuning a folder holds, and the candidates that each round drew.

A race depends only on this file and the sweep's journal. The draws are kept because another
version of Optuna may draw others.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ...runtime.options import option
from ...storage.documents import json_bytes, read_document, with_header
from ...storage.files import write_atomically
from .instances import Instances
from .proposals import candidate_at, draw
from .race import Configuration, Race
from .scoring import SWEEP_FOLDER
from .tuning_file import TuningSpec

RECORD_FILE = "tuning.json"

_WORDS = {
    "code": "the plug-in's code",
    "data": "the data",
    "instances": "the stations, periods or seeds",
    "search": "[search]",
}


class TuningRecord:
    """Reads what `folder` holds, and refuses any other tuning's. With None, it starts empty."""

    def __init__(self, folder: Path | None, tuning: TuningSpec, instances: Instances) -> None:
        self._tuning, self._identity = tuning, _identity(tuning, instances)
        self._rounds: list[Any] = []
        fix = f"Choose another {option('out')}."
        if folder is None:
            return
        if (folder / RECORD_FILE).exists():
            if (folder / SWEEP_FOLDER).exists():  # without runs, the record can be replaced
                self._read(folder / RECORD_FILE, fix)
        elif any(not path.name.startswith(".") for path in folder.glob("*")):
            raise InputError(f"{folder} holds files that are not a tuning's. {fix}")

    def candidates(self, number: int, places: int, race: Race) -> list[Configuration]:
        """The candidates of a round: from the record if it has them, and else newly drawn."""
        if number > len(self._rounds):
            self._rounds.append([each.point for each in draw(self._tuning, number, places, race)])
        return [candidate_at(self._tuning, number, point) for point in self._rounds[number - 1]]

    def save(self, folder: Path) -> None:
        """Write the record, before the runs that follow from it."""
        content = {"identity": self._identity, "rounds": self._rounds}
        write_atomically(folder / RECORD_FILE, json_bytes(with_header("tuning", content)))

    def _read(self, path: Path, fix: str) -> None:
        stored = read_document(path, "tuning", fix)
        identity, rounds = stored.get("identity"), stored.get("rounds")
        damaged = InputError(f"{path} is damaged. {fix}")
        if not (isinstance(identity, dict) and isinstance(rounds, list)):
            raise damaged
        if changed := [key for key, value in self._identity.items() if identity.get(key) != value]:
            raise InputError(
                f"{path.parent} holds a tuning that differs from {self._tuning.study.path} in "
                f"{', '.join(_WORDS.get(key, key) for key in changed)}. Undo that, or choose "
                f"another {option('out')}."
            )
        valid = self._tuning.space.contains
        if not all(isinstance(points, list) and all(map(valid, points)) for points in rounds):
            raise damaged
        self._rounds = rounds


def _identity(tuning: TuningSpec, instances: Instances) -> dict[str, Any]:
    start, defaults = tuning.start, tuning.start.defaults
    bulky = {"search": tuning.file.search, **instances.identity()}
    return {
        "model": start.model.name,
        "code": start.model.code,
        # Only non-default values, so that a new setting does not refuse an old folder.
        "settings": {k: v for k, v in start.values.items() if v != defaults.get(k)},
        **tuning.file.model_dump(include={"budget", "measure", "seed"}),
        "batch": tuning.batch,
        **{key: _digest(value) for key, value in bulky.items()},
    }


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
