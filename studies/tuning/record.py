"""`tuning.json`: which tuning a folder holds, and the candidates that each round drew.

With the sweep's journal that is all that a race depends on. The draws are kept because another
version of Optuna may draw others.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from ...runtime.errors import InputError
from ...storage.documents import json_bytes, read_document, with_header
from ...storage.files import write_atomically
from .instances import Instances
from .proposals import candidate_at, draw
from .race import Candidate, Race
from .scoring import SWEEP_FOLDER
from .tuning_file import Brief

RECORD_FILE = "tuning.json"

_FIX = "Choose another --out."
_WORDS = {
    "code": "the plug-in's code",
    "data": "the data",
    "instances": "the stations, periods or seeds",
    "search": "[search]",
}


class Record:
    """Reads what `folder` holds, and refuses one of other work. With None, it starts empty."""

    def __init__(self, folder: Path | None, brief: Brief, instances: Instances) -> None:
        self._brief, self._identity = brief, _identity(brief, instances)
        self._rounds: list[Any] = []
        if folder is None:
            return
        if (folder / RECORD_FILE).exists():
            if (folder / SWEEP_FOLDER).exists():  # or there is no work to keep to
                self._read(folder / RECORD_FILE)
        elif any(not path.name.startswith(".") for path in folder.glob("*")):
            raise InputError(f"{folder} holds files that are not a tuning's. {_FIX}")

    def candidates(self, number: int, places: int, race: Race) -> list[Candidate]:
        """Those that a round drew, or now draws."""
        if number > len(self._rounds):
            self._rounds.append([each.point for each in draw(self._brief, number, places, race)])
        return [candidate_at(self._brief, number, point) for point in self._rounds[number - 1]]

    def save(self, folder: Path) -> None:
        """Write the record, before the runs that follow from it."""
        content = {"identity": self._identity, "rounds": self._rounds}
        write_atomically(folder / RECORD_FILE, json_bytes(with_header("tuning", content)))

    def _read(self, path: Path) -> None:
        stored = read_document(path, "tuning", _FIX)
        identity, rounds = stored.get("identity"), stored.get("rounds")
        damaged = InputError(f"{path} is damaged. {_FIX}")
        if not (isinstance(identity, dict) and isinstance(rounds, list)):
            raise damaged
        if changed := [key for key, value in self._identity.items() if identity.get(key) != value]:
            raise InputError(
                f"{path.parent} holds a tuning that differs from {self._brief.study.path} in "
                f"{', '.join(_WORDS.get(key, key) for key in changed)}. Undo that, or choose "
                "another --out."
            )
        holds = self._brief.space.holds
        if not all(isinstance(points, list) and all(map(holds, points)) for points in rounds):
            raise damaged
        self._rounds = rounds


def _identity(brief: Brief, instances: Instances) -> dict[str, Any]:
    start, defaults = brief.start, brief.start.defaults
    bulky = {"search": brief.file.search, **instances.identity()}
    return {
        "model": start.model.name,
        "code": start.model.code,
        # Only those off their defaults, so that a new setting does not refuse an old folder.
        "settings": {k: v for k, v in start.values.items() if v != defaults.get(k)},
        **brief.file.model_dump(include={"budget", "measure", "seed"}),
        "batch": brief.batch,
        **{key: _digest(value) for key, value in bulky.items()},
    }


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
