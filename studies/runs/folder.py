"""A run's folder: which run it holds, that run's checkpoints, and its files."""

import math
from pathlib import Path
from typing import Any, NoReturn

from ...engine import Genome
from ...engine.checkpoint import Checkpoint, Checkpoints
from ...engine.coordinator import State
from ...engine.history import History
from ...results.journal import JOURNAL_FILE
from ...results.results_table import RESULTS_FILE
from ...results.run import MODEL_FILE, RESULT_FILE, Run
from ...runtime.errors import InputError
from ...runtime.options import option
from ...runtime.progress import Progress
from ...storage.documents import read_document
from ...storage.files import write_atomically
from .spec import RunSpec, differences

_NEVER_OVERWRITTEN = (MODEL_FILE, "predictions.parquet", "history.parquet")
_SWEEP_FILES = (JOURNAL_FILE, RESULTS_FILE)
_WRITING = ".writing"  # marks files as ours while there is no result.json to say so


class RunFolder:
    """A locked folder that holds either this run or none."""

    def __init__(self, path: Path, spec: RunSpec, data_sha256: str, progress: Progress) -> None:
        self.path, self._fix = path, f"Choose another {option('out')}, or delete the folder."
        self._identity, self._defaults = spec.identity(data_sha256), spec.defaults
        self._checkpoints = Checkpoints(path)
        self._checkpoint = self._checkpoints.load(progress.note)
        if any((path / name).exists() for name in _SWEEP_FILES):
            raise InputError(f"{path} holds a sweep. Choose another {option('out')}.")
        if self._checkpoint:
            self._require_same(self._checkpoint.identity, self._checkpoint.state.generation)
        elif (path / RESULT_FILE).exists():
            self._require_same(*self._finished_run(path / RESULT_FILE))
        elif not (path / _WRITING).exists():
            for name in _NEVER_OVERWRITTEN:
                if (path / name).exists():
                    self._refuse(f"it has a {name} of unknown origin")

    def resume(self, genome: Genome) -> tuple[State | None, History]:
        """The state and history of the last checkpoint, if there is one."""
        if self._checkpoint is None:
            return None, History()
        if not self._checkpoint.matches(genome):
            self._refuse("the model's primitives or genes have changed")
        return self._checkpoint.state, self._checkpoint.history

    def save(self, genome: Genome, state: State, history: History) -> None:
        """Write a checkpoint."""
        self._checkpoints.save(Checkpoint(self._identity, genome.fingerprint(), state, history))

    def finish(self, run: Run) -> None:
        """Write the run's files."""
        (self.path / _WRITING).touch()
        for name, content in run.files().items():
            write_atomically(self.path / name, content)
        (self.path / _WRITING).unlink()

    def _finished_run(self, path: Path) -> tuple[dict[str, Any], int]:
        """The identity and the generations of the run that wrote a `result.json`."""
        result = read_document(path, "result", self._fix)
        try:
            identity = {name: result[name] for name in ("model", "code", "seed")}
            identity |= {key: result[key] and result[key]["period"] for key in ("train", "test")}
            identity |= {"data": result["data"]["sha256"], "settings": dict(result["settings"])}
            return identity, int(result["search"]["generations"])
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} is damaged. {self._fix}") from None

    def _require_same(self, stored: dict[str, Any], generation: int) -> None:
        """A run may be resumed with wider limits. Any other change makes it another run."""
        there, here = dict(stored["settings"]), self._identity["settings"]
        stall_there, stall_here = (each.get("max_stall") or math.inf for each in (there, here))
        allowed = {
            "generations": here.get("generations", 0) >= generation,
            "max_stall": stall_here >= stall_there,
            "max_seconds": True,
        }
        there |= {name: here[name] for name in allowed if allowed[name] and name in here}
        if changed := differences({**stored, "settings": there}, self._identity, self._defaults):
            self._refuse("; ".join(changed))

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self.path} holds another run: {reason}. {self._fix}")
