"""What settings are raced over: each station with each period and seed, in a shuffled order."""

import inspect
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...results.run import NO_DATA
from ...runtime.errors import DataError, InputError
from ...runtime.progress import Progress
from ..runs.spec import RunSpec
from ..sweeps.preflight import DataCheck, checking_data
from ..tasks.preparation import Data
from .hold_out import visible
from .race import FIRST_TEST
from .tuning_file import TuningSpec


class Instances:
    """`order` pairs a station's name with the preset's spec. `data` is what tuning may see.

    `left_out` says which stations and periods cannot be used, and why.
    """

    def __init__(self, tuning: TuningSpec, progress: Progress) -> None:
        """Read and check each station. Every station and period comes before any second seed."""
        self.data: dict[str, Data] = {}
        self.left_out: list[str] = []
        with checking_data(tuning.study, progress) as check:
            cells = list(self._usable(tuning, check))
        if not cells:
            raise InputError(f"No run of {tuning.study.path} can work. {self.left_out[0]}")
        for text in self.left_out:
            progress.note(f"Left out: {text}")
        # A deterministic model gets one seed, or the paired tests would count identical runs.
        kind = tuning.start.model.kind
        stochastic = tuning.start.model.evolved or "seed" in inspect.signature(kind.fit).parameters
        seeds = tuning.study.seeds[: tuning.file.budget // len(cells) + 1 if stochastic else 1]
        random = np.random.default_rng(tuning.file.seed)
        self.order = order = [
            (cells[k][0], replace(cells[k][1], seed=seed))
            for seed in seeds
            for k in np.argsort(random.random(len(cells)), kind="stable")
        ]
        if len(order) < FIRST_TEST:
            more = "stations, periods or seeds" if stochastic else "stations or periods"
            raise InputError(
                f"{tuning.study.path}: a paired test takes {FIRST_TEST} instances, and there "
                f"{'is' if len(order) == 1 else 'are'} {len(order)}. Add {more}."
            )

    def _usable(self, tuning: TuningSpec, check: DataCheck) -> Iterator[tuple[str, RunSpec]]:
        for name in sorted(tuning.study.stations) or [NO_DATA]:
            if isinstance(data := tuning.study.stations.get(name), str):
                self.left_out.append(f"{name}. {data}")
                continue
            try:
                self.data[name] = visible(data, tuning.start, tuning.last_day)
            except DataError as error:
                self.left_out.append(f"{name}. {error}")
                continue
            for spec in tuning.study.specs:
                if reason := check(spec, self.data[name]):
                    period = f" in {spec.test}" if spec.test else ""
                    self.left_out.append(f"{name}{period}. {reason}")
                else:
                    yield name, spec
