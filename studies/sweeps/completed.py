"""The runs that a sweep's folder holds already, and whether a study may add to them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from ...engine.checkpoint import CURRENT, PREVIOUS
from ...results.journal import JOURNAL_FILE, OK, read_journal
from ...results.manifest import Manifest
from ...results.method_revision import EarlierRuns
from ...results.results_table import RESULTS_FILE
from ...results.run import MODEL_FILE, RESULT_FILE
from ...results.writer import OUTPUT_FILE
from ...runtime.errors import InputError
from ...runtime.options import option
from ...runtime.wording import counted
from ...storage.documents import json_bytes
from ...storage.files import write_atomically
from ...storage.stored_settings import missing_settings
from ..runs.finite import was_not_finite
from ..runs.identity import (
    differences,
    doubt,
    earlier_runs_warning,
    former_choices,
    former_choices_note,
)
from ..runs.spec import RunSpec
from .entry import CellFolders
from .stale import FinishedRuns, StaleRuns
from .study import Study
from .study_file import study_keys

_IN_THE_JOURNAL = {MODEL_FILE: "model", RESULT_FILE: "result"}
_OF_THE_CODE = ("code", "code_parts")

Identity = dict[str, Any]


@dataclass
class CompletedRuns:
    """The keys of a folder's complete runs, and what they used of their data.

    `study` is the one to do, which keeps the former value of any setting that the folder predates.
    `notes` are always shown. `doubts` has by model a warning for when runs are added to it.
    """

    folder: Path
    study: Study
    cells: CellFolders = field(default_factory=CellFolders)
    done: set[str] = field(default_factory=set)
    finished: FinishedRuns = field(default_factory=FinishedRuns)
    former_settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path, study: Study, repair: bool = False) -> Self:
        """Read the journal, and refuse a folder whose runs would not compare with the study's.

        With `repair`, files that a crash of the machine left incomplete are rewritten.
        """
        fix = f"Choose another {option('out')}."
        if any((folder / name).exists() for name in (CURRENT, PREVIOUS, MODEL_FILE, RESULT_FILE)):
            raise InputError(f"{folder} holds a single run. {fix}")
        if (folder / RESULTS_FILE).exists() and not (folder / JOURNAL_FILE).exists():
            raise InputError(f"{folder} has a {RESULTS_FILE} but no {JOURNAL_FILE}. {fix}")
        completed = cls(folder, study, former_settings=Manifest.former_settings_in(folder))
        specs = {spec.model.name: spec for spec in study.specs}
        variants: dict[str, dict[str, Identity]] = {name: {} for name in specs}
        latest: dict[str, Identity] = {}
        earlier, to_repair = EarlierRuns(), dict[str, tuple[int, set[str]]]()
        not_finite: dict[str, None] = {}
        for number, entry in enumerate(read_journal(folder, brief=True)):
            row, identity = entry["row"], entry["identity"]
            spec, is_complete = specs.get(row["model"]), row["status"] == OK
            key = place = row["folder"]
            if spec:
                key = completed.cells.add(row, completed._full_settings(spec, identity["settings"]))
            if entry.get("stale"):
                completed.done.discard(key)
                completed.finished.discard(place)
                earlier.models.pop(place, None)
            to_repair.pop(place, None)  # the files are those of a run's last entry
            not_finite.pop(place, None)
            if is_complete:
                if identity.get("backtest") != study.file.backtest:
                    raise InputError(
                        f"{folder} holds runs whose [backtest] differs from the study's: there it "
                        f"is {identity.get('backtest') or 'absent'}. {fix}"
                    )
                completed.finished.add(key, number, entry)
                if is_complete := _is_inside(place):
                    spoilt = completed._spoilt_files(entry)
                    if repair and (names := spoilt & _IN_THE_JOURNAL.keys()):
                        to_repair[place] = number, names
                    if is_complete := spoilt <= _IN_THE_JOURNAL.keys():
                        earlier.add(place, identity, identity["settings"])
                        # A brief entry lacks the key, and is of a release that fails such runs.
                        if "result" in entry and was_not_finite(entry["result"]):
                            not_finite[place] = None
            if spec is None:
                continue
            if row["status"] == OK:
                variants[row["model"]][repr(identity["settings"])] = latest[row["model"]] = identity
            if is_complete:
                completed.done.add(key)
        completed._repair(dict(to_repair.values()))
        for name, identity in latest.items():
            # Each sweep has checked the code of the one before, so the latest stands for all.
            code = {key: identity.get(key) for key in _OF_THE_CODE}
            completed._take_up(name, [each | code for each in variants[name].values()])
        if warning := earlier_runs_warning(folder, earlier):
            completed.notes.append(warning)
        if not_finite:
            completed.notes.append(
                f"Warning: {counted(len(not_finite), 'finished run')} in {folder}, such as "
                f"{next(iter(not_finite))}, had predictions or a fitness that are not finite. An "
                "earlier release recorded that as ok. They are kept, but do not rely on their "
                "scores."
            )
        return completed

    def find_stale(self) -> StaleRuns:
        """The runs that do not match the study's data, which then do not count as done."""
        stale = self.finished.stale(self.study.stations)
        self.done.difference_update(run.key for run, _ in stale.runs)
        return stale

    def _full_settings(self, spec: RunSpec, stored: Mapping[str, Any]) -> dict[str, Any]:
        if stored.keys() >= spec.values.keys():
            return {name: stored[name] for name in spec.values}
        former = self.former_settings.setdefault(spec.model.name, {})
        if not stored.keys() | former.keys() >= spec.values.keys():
            former |= missing_settings(spec.model.kind.Settings, {**former, **stored})
        return {name: stored.get(name, former.get(name)) for name in spec.values}

    def _take_up(self, model: str, identities: list[Identity]) -> None:
        """Fit the study to a model's stored variants, or refuse them."""
        spec = next(each for each in self.study.specs if each.model.name == model)
        if former := former_choices(spec, identities[0]["settings"]):
            self.notes.append(former_choices_note(self.folder, model, former))
            specs = [
                replace(each, values=each.values | former) if each.model.name == model else each
                for each in self.study.specs
            ]
            self.study = replace(self.study, specs=specs)
        for stored in identities:
            settings = self._full_settings(spec, stored["settings"])
            varied = {name: settings[name] for name in self.study.grids[model]}
            wanted = stored | dict.fromkeys(_OF_THE_CODE) | spec.model.code_keys
            wanted["settings"] = spec.values | former | varied
            with study_keys():
                changed = differences(stored | {"settings": settings}, wanted, spec)
            if changed:
                grid = " To keep both values of a setting, list them under [grid]."
                raise InputError(
                    f"{self.folder} holds runs of {model} that differ from the study's: "
                    f"{'; '.join(changed)}. Undo that, or choose another {option('out')}."
                    + (grid if settings != wanted["settings"] else "")
                )
        if warning := doubt(self.folder, identities[0], spec):
            self.doubts[model] = warning

    def _spoilt_files(self, entry: Mapping[str, Any]) -> set[str]:
        """The files of a run that are absent or of the wrong size. `Path` would double the time."""
        place, spoilt = f"{self.folder}/{entry['row']['folder']}", set()
        for name, size in entry["sizes"].items():
            try:
                if name != OUTPUT_FILE and os.stat(f"{place}/{name}").st_size != size:  # noqa: PTH116
                    spoilt.add(name)
            except (OSError, ValueError):
                spoilt.add(name)
        return spoilt

    def _repair(self, files: Mapping[int, set[str]]) -> None:
        """Rewrite these files from the journal's entry of each number."""
        for number, entry in enumerate(read_journal(self.folder, brief=True) if files else ()):
            for name in files.get(number, ()):
                (folder := self.folder / entry["row"]["folder"]).mkdir(parents=True, exist_ok=True)
                write_atomically(folder / name, json_bytes(entry[_IN_THE_JOURNAL[name]]))


def _is_inside(place: str) -> bool:
    return place.startswith("runs/") and ".." not in place.split("/")
