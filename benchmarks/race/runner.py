"""Running the contenders: each search in a process of its own, on one core, one after another."""

import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_features

from ..harness.timing import one_core
from ..peers import peer_python, run_module
from .contender import Log, Task
from .matrices import Matrix
from .scoring import Run

EVORAY, OPERON, GPLEARN, DEAP = "evoray", "Operon", "gplearn", "DEAP + NumPy"
SMALL = "evoray, trees no larger than Operon's"
REGRESSION, TUNED_OPERON, DGP = "evoray regression", "Operon, scaled and tuned", "evoray DGP"
WIDE = "evoray regression, twice the nodes"
EVORAY_AVX2, DGP_AVX2 = "evoray, AVX2 only", "evoray DGP, AVX2 only"

ENTRIES = {
    EVORAY: "evoray_run.plain",
    OPERON: "operon_run.plain",
    GPLEARN: "gplearn_run.plain",
    DEAP: "deap_run.plain",
    REGRESSION: "evoray_run.best",
    TUNED_OPERON: "operon_run.best",
    DGP: "dgp_run.paper",
    EVORAY_AVX2: "evoray_run.plain",
    DGP_AVX2: "dgp_run.paper",
}
AVX2_ONLY = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
TINY: dict[str, Any] = {"population": 60, "generations": 3}
_LEAST_BUSY = 0.85

Results = Mapping[str, list[Run]]  # of each contender, by seed


def widest_vectors() -> str:
    """The better of AVX-512 and AVX2 that this processor has, or an empty string."""
    features = get_host_cpu_features()
    return "AVX-512" if features.get("avx512f") else "AVX2" if features.get("avx2") else ""


@dataclass
class Runner:
    """Where searches run. Given `caches`, each of evoray's entries compiles anew in that folder."""

    caches: Path | None
    also_avx2: bool
    first_starts: dict[str, float] = field(default_factory=dict)

    def run_all(self, matrix: Matrix, task: Task, seeds: range) -> Results:
        """All contenders on one matrix. They take turns, so that a change of load falls on all."""
        names = [OPERON, EVORAY, *[EVORAY_AVX2] * self.also_avx2]
        names += [DGP, *[DGP_AVX2] * self.also_avx2] * (matrix.kind == "rainfall")
        names += [DEAP, GPLEARN, TUNED_OPERON]
        results: dict[str, list[Run]] = defaultdict(list)
        for seed in seeds:
            own = replace(task, seed=seed)
            runs = {name: self.run(name, matrix, own) for name in names}
            runs[SMALL] = self.no_larger(runs[EVORAY], runs[OPERON].size, matrix, own)
            operon = runs[TUNED_OPERON]
            until_equal = replace(own, until_error=operon.error, until_seconds=operon.seconds)
            runs[REGRESSION] = self.run(REGRESSION, matrix, until_equal)
            # Written out, Operon's weights can double its nodes, and add a level.
            until_equal = replace(
                until_equal, max_size=2 * own.max_size, max_depth=own.max_depth + 1
            )
            runs[WIDE] = self.run(REGRESSION, matrix, until_equal)
            for name, run in runs.items():
                results[name].append(run)
        return dict(results)

    def no_larger(self, run: Run, size: float, matrix: Matrix, task: Task) -> Run:
        """evoray's run, or if its mean tree is above `size`, one under a limit found by halving."""
        if run.size <= size:
            return run
        fitting, low, high = [], 0, task.max_size
        while high - low > 1:
            limit = (low + high) // 2
            run = self.run(EVORAY, matrix, replace(task, max_size=limit))
            fitting += [run] * (run.size <= size)
            low, high = (limit, high) if run.size <= size else (low, limit)
        return max(fitting, key=lambda each: each.size)

    def run(self, name: str, matrix: Matrix, task: Task) -> Run:
        """One search, scored. A tiny one compiles evoray first, to keep that out of its memory."""
        if name.startswith(EVORAY) and name not in self.first_starts:
            tiny = replace(task, until_seconds=0, **TINY)
            self.first_starts[name] = self._search(name, matrix, tiny).warm_up_seconds
        log = self._search(name, matrix, task)
        print(f"{matrix.name}, seed {task.seed}: {name}, {log.seconds[-1]:.2f} s", file=sys.stderr)
        if log.busy_share < _LEAST_BUSY:
            print(
                f"It had only {log.busy_share:.0%} of its core: stop other work.", file=sys.stderr
            )
        return Run.scored(log, matrix.columns, matrix.target, name in (REGRESSION, TUNED_OPERON))

    def _search(self, name: str, matrix: Matrix, task: Task) -> Log:
        python = peer_python() if name in (OPERON, TUNED_OPERON, GPLEARN) else sys.executable
        variables = dict(AVX2_ONLY) if name in (EVORAY_AVX2, DGP_AVX2) else {}
        if self.caches:
            variables["NUMBA_CACHE_DIR"] = str(self.caches / str(list(ENTRIES).index(name)))
        with tempfile.TemporaryDirectory() as folder, one_core():
            Path(folder, "task.json").write_text(json.dumps(asdict(task)))
            np.savez(Path(folder, "matrix.npz"), columns=matrix.columns, target=matrix.target)
            module = f"{__package__}.contender"
            run_module(python, module, ENTRIES[name], folder, variables=variables)
            return Log(**json.loads(Path(folder, "log.json").read_text()))
