"""A run's folder: which run it holds, that run's checkpoints, and its files."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from ...engine import Genome
from ...engine.checkpoint import Checkpoint, Checkpoints
from ...engine.coordinator import State
from ...engine.history import History
from ...engine.objectives import signs_of, stop_at
from ...problems.switches.settings import is_marked
from ...results.journal import JOURNAL_FILE
from ...results.method_revision import REVISION, is_earlier
from ...results.results_table import RESULTS_FILE
from ...results.run import MODEL_FILE, RESULT_FILE, Run
from ...runtime.errors import InputError
from ...runtime.options import option
from ...runtime.progress import Progress
from ...storage.documents import read_document
from ...storage.files import write_atomically
from ...storage.tables.data_table import DataTable
from ...weather import Station
from .data_used import DataUsed, WholeData, table_up_to, variables_read
from .identity import differences, doubt, former_choices, former_choices_note
from .spec import RunSpec

_NEVER_OVERWRITTEN = (MODEL_FILE, "predictions.parquet", "history.parquet", "front.parquet")
_SWEEP_FILES = (JOURNAL_FILE, RESULTS_FILE)
_WRITING = ".writing"  # marks files as ours while there is no result.json to say so


class RunFolder:
    """A locked folder that holds either this run or none.

    `spec` is the run to do, which keeps the former value of any setting that the folder predates.
    Given the `source` of the data, the run stays the same one while the part that it used does.
    """

    def __init__(
        self,
        path: Path,
        spec: RunSpec,
        data_sha256: str,
        progress: Progress,
        source: Station | DataTable | None = None,
    ) -> None:
        self.path, self._fix = path, f"Choose another {option('out')}, or delete the folder."
        self.spec, self._data, self._former = spec, data_sha256, {}
        self._source, self._used = source, None
        if source is not None and (period := spec.test or spec.train):
            # A search reads no further. What the scores read is known once there is a model.
            self._used = DataUsed.of(source, period.last, variables_read(spec)).stored()
        self._checkpoints = Checkpoints(path)
        self._checkpoint = self._checkpoints.load(progress.note)
        if any((path / name).exists() for name in _SWEEP_FILES):
            raise InputError(f"{path} holds a sweep. Choose another {option('out')}.")
        if self._checkpoint:
            self._take_up(self._checkpoint.identity, self._checkpoint.state.generation, progress)
        elif (path / RESULT_FILE).exists():
            self._take_up(*self._finished_run(path / RESULT_FILE), progress)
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
        # Former values stay unrecorded, so that the same command resumes with them again.
        settings = {k: v for k, v in self.spec.values.items() if k not in self._former}
        identity = self.spec.identity(self._data, self._used) | {"settings": settings}
        self._checkpoints.save(Checkpoint(identity, genome.fingerprint(), state, history))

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
            identity |= {name: result.get(name) for name in ("code_parts", "warm_start", REVISION)}
            identity |= {key: result[key] and result[key]["period"] for key in ("train", "test")}
            identity |= {"data": result["data"]["sha256"], "settings": dict(result["settings"])}
            return identity, int(result["search"]["generations"])
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} is damaged. {self._fix}") from None

    def _take_up(self, stored: dict[str, Any], generation: int, progress: Progress) -> None:
        if stored["model"] == self.spec.model.name:
            self._former = former_choices(self.spec, stored["settings"])
            self.spec = replace(self.spec, values=self.spec.values | self._former)
        self._require_same(stored, generation)
        if self._former:
            progress.note(former_choices_note(self.path, self.spec.model.name, self._former))
        if is_earlier(stored, stored["settings"]):
            progress.note(
                f"{self.path} was begun with an earlier method of the guard. Its files are written "
                "with the present one, which gives other results."
            )
        if self._checkpoint and (warning := doubt(self.path, stored, self.spec)):
            progress.note(warning)

    def _require_same(self, stored: dict[str, Any], generation: int) -> None:
        """A run may be resumed with wider limits. Any other change makes it another run."""
        there, here = dict(stored["settings"]), self.spec.values
        if self.spec.model.evolved:
            stalls = [each.get("max_stall") or math.inf for each in (there, here)]
            allowed = {
                "generations": here["generations"] >= generation,
                "max_stall": stalls[1] >= stalls[0],
                "max_seconds": True,
                "stop_at": self._aims_no_lower(there.get("stop_at")),
            }
            if is_marked(self.spec.model.kind.Settings, "exact_stall"):
                was, now = there.get("exact_stall"), here["exact_stall"]
                allowed["exact_stall"] = now is None or (was is not None and now >= was)
            there |= {name: here[name] for name in allowed if allowed[name]}
        wanted = self.spec.identity(stored.get("data"))
        changed = differences({**stored, "settings": there}, wanted, self.spec)
        if changed := changed + self._changes_in_data(stored):
            self._refuse("; ".join(changed))

    def _changes_in_data(self, stored: dict[str, Any]) -> list[str]:
        """Days appended after the training are no change, since the run is scored anew."""
        record: dict[str, Any] = {"sha256": stored.get("data"), "used": stored.get("used")}
        with suppress(InputError, KeyError, TypeError):
            finished = read_document(self.path / RESULT_FILE, "result", "")["data"]
            # It tells more than a checkpoint: the days that were scored, or at least the span.
            if "used" in finished or finished["sha256"] == record["sha256"]:
                record = finished
        if self._source is None:
            return [] if record["sha256"] == self._data else ["the data has changed"]
        used = record.get("used")
        earlier = DataUsed.load(used) if used else WholeData(record["sha256"], record.get("span"))
        change = earlier.change_in(self._source)
        if change and not change.appended:
            return [f"the data has changed ({change.text})"]
        # Unlike a station, a table need not reach the end of the training period.
        if change and used and self.spec.train and isinstance(self._source, DataTable):
            rows = table_up_to(self._source, self.spec.train.last, used.get("time")).table.num_rows
            if rows > used["rows"]:
                return ["the data has changed (the training period has gained rows)"]
        return []

    def _aims_no_lower(self, earlier: Any) -> bool:
        """Whether `stop_at` has been removed, or is at least as hard to reach as it was."""
        settings = self.spec.settings
        if earlier is None or stop_at(settings.model_copy(update={"stop_at": earlier})) is None:
            return False  # there was none, or it is a plug-in's own setting of that name
        goal, sign = stop_at(settings), signs_of(self.spec.model.kind)[0]
        return goal is None or sign * goal <= sign * earlier

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self.path} holds another run: {reason}. {self._fix}")
