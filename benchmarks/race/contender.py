"""What a contender is asked and what it answers. Run as a module, it does one task.

The peers' environment has no evoray, so this imports nothing but NumPy until it knows the task.
"""

import importlib
import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from ..harness.memory import own_peak_megabytes
from .formulas import Floats, Token


@dataclass(frozen=True)
class Task:
    """One search. All that is not set here is left at each library's defaults."""

    seed: int
    population: int = 1000
    generations: int = 70
    max_depth: int = 8  # levels below the root
    max_size: int = 50  # Operon's default
    tournament: int = 5
    station: str | None = None  # for DGP, which makes its own matrix
    until_error: float = 0.0  # `regression` ends at this error, or after so many seconds
    until_seconds: float = np.inf


INITIAL_DEPTHS = (2, 4)  # so that no first tree is above the size limit


@dataclass
class Log:
    """A search, with one entry in each list for each generation."""

    seconds: list[float] = field(default_factory=list)
    best_formulas: list[list[Token]] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)
    node_rows: int = 0
    node_rows_saved: int = 0
    kernel_seconds: float = 0.0
    warm_up_seconds: float = 0.0
    finishing_seconds: float = 0.0
    megabytes: float = 0.0
    busy_share: float = 1.0  # CPU time over wall time
    written_out: float = 1.0  # how much larger the trees are if their weights count as nodes


class Clock:
    """Wall time from its making, less the pauses in which a generation is written down."""

    def __init__(self) -> None:
        self._start = time.perf_counter()

    def read(self) -> float:
        return time.perf_counter() - self._start

    @contextmanager
    def paused(self) -> Iterator[float]:
        """Gives the time at which it stopped."""
        seconds = self.read()
        yield seconds
        self._start = time.perf_counter() - seconds


def main(entry: str, folder: str) -> None:
    """Call `module.function` on the folder's task and matrix, and leave its log there."""
    module, function = entry.split(".")
    search = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    task = Task(**json.loads(Path(folder, "task.json").read_text()))
    with np.load(Path(folder, "matrix.npz")) as matrix:
        columns: Floats = matrix["columns"]
        clock, cpu = Clock(), time.process_time()
        log: Log = search(task, columns, matrix["target"])
    log.busy_share = (time.process_time() - cpu) / clock.read()
    log.megabytes = own_peak_megabytes()
    Path(folder, "log.json").write_text(json.dumps(asdict(log)))


if __name__ == "__main__":
    main(*sys.argv[1:])
