"""What settings are raced over: each station with each period and seed, in a shuffled order."""

import inspect
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ...engine.kernel.compiled import watch_compilation
from ...results.run import NO_DATA
from ...runtime.errors import DataError, InputError
from ...runtime.progress import COMPILING, Progress, forwarding_log
from ..runs.spec import RunSpec
from ..stations.data_sources import note_station_warnings
from ..sweeps.data_check import DataCheck
from ..tasks.preparation import Data
from .hold_out import visible
from .ranking import FIRST_TEST
from .tuning_file import Brief


@dataclass(frozen=True)
class Instances:
    """`order` has each station's name with the preset's run, and `data` what tuning may see.

    `left_out` says which stations and periods the data cannot serve, and why.
    """

    order: list[tuple[str, RunSpec]]
    data: dict[str, Data]
    left_out: list[str]

    @classmethod
    def of(cls, brief: Brief, progress: Progress) -> Self:
        """Read and check each station. Every station and period comes before any second seed."""
        progress.note("Checking the data.")
        note_station_warnings(brief.study.stations, progress)
        with watch_compilation(partial(progress.note, COMPILING)), forwarding_log(progress):
            cells, data, left_out = _cells(brief)
        if not cells:
            raise InputError(f"No run of {brief.study.path} can work. {left_out[0]}")
        for text in left_out:
            progress.note(f"Left out: {text}")
        # A model without chance would repeat itself, and the tests would count each repeat.
        kind = brief.start.model.kind
        by_chance = brief.start.model.evolved or "seed" in inspect.signature(kind.fit).parameters
        seeds = brief.study.seeds[: brief.file.budget // len(cells) + 1 if by_chance else 1]
        random = np.random.default_rng(brief.file.seed)
        order = [
            (cells[k][0], replace(cells[k][1], seed=seed))
            for seed in seeds
            for k in np.argsort(random.random(len(cells)), kind="stable")
        ]
        if len(order) < FIRST_TEST:
            more = "stations, periods or seeds" if by_chance else "stations or periods"
            raise InputError(
                f"{brief.study.path}: a paired test takes {FIRST_TEST} instances, and there "
                f"{'is' if len(order) == 1 else 'are'} {len(order)}. Add {more}."
            )
        return cls(order, data, left_out)

    def identity(self) -> dict[str, Any]:
        """What tells these instances from any others, as JSON values."""
        return {
            "data": {name: data and data.sha256 for name, data in self.data.items()},
            "instances": [[name, str(s.train), str(s.test), s.seed] for name, s in self.order],
        }


def _cells(brief: Brief) -> tuple[list[tuple[str, RunSpec]], dict[str, Data], list[str]]:
    study, check, cells, data, left_out = brief.study, DataCheck(), [], {}, []
    for name in sorted(study.stations) or [NO_DATA]:
        if isinstance(whole := study.stations.get(name), str):
            left_out.append(f"{name}. {whole}")
            continue
        try:
            data[name] = visible(whole, brief.start, brief.last_day)
        except DataError as error:
            left_out.append(f"{name}. {error}")
            continue
        for spec in study.specs:
            if trouble := check.trouble(spec, data[name]):
                left_out.append(f"{name}{f' in {spec.test}' if spec.test else ''}. {trouble}")
            else:
                cells.append((name, spec))
    return cells, data, left_out
