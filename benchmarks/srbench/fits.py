"""The tables, their splits, and the file that holds each fit as a line of JSON."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import r2_score
from sklearn.model_selection import train_test_split

from ..regressors.contenders import Floats, Trial
from ..regressors.trials import answers

EVORAY, LEAST_SQUARES = "evoray", "least-squares"
TEST_SHARE, MAX_ROWS = 0.25, 10_000

_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz")


@dataclass(frozen=True)
class Fit:
    """One contender on one split. A prediction that is not finite gives an R² of −∞."""

    contender: str
    table: str
    seed: int
    r2: float
    size: int
    seconds: float
    formula: str


def find_tables(folder: Path) -> dict[str, Path]:
    """The tables in a folder and below it, by name."""
    files = (path for path in sorted(folder.rglob("*")) if path.name.endswith(_ENDINGS))
    return {path.name.partition(".")[0]: path for path in files}


def read_table(path: Path) -> tuple[Floats, Floats]:
    """The inputs, and the column `target`."""
    try:
        frame = pd.read_csv(path, sep="\t" if ".tsv" in path.suffixes else ",", dtype=np.float64)
        if frame.isna().any(axis=None):
            raise ValueError
        return frame.drop(columns="target").to_numpy(), frame["target"].to_numpy()
    except (KeyError, OSError, ValueError):
        raise ValueError(f"{path} must hold only numbers, and a column `target`.") from None


def split(inputs: Floats, target: Floats, seed: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The training rows' inputs and targets, and then the test rows'."""
    train, test = train_test_split(np.arange(len(target)), test_size=TEST_SHARE, random_state=seed)
    return inputs[train[:MAX_ROWS]], target[train[:MAX_ROWS]], inputs[test], target[test]


class Fits:
    """The fits in a file, by contender, table and seed."""

    def __init__(self, path: Path) -> None:
        self._path, self.known = path, dict[tuple[str, str, int], Fit]()
        text = path.read_bytes() if path.exists() else b""
        *lines, torn = text.split(b"\n")
        for number, line in enumerate(lines, 1):
            try:
                self._remember(Fit(**json.loads(line)))
            except (TypeError, ValueError):
                raise ValueError(
                    f"Line {number} of {path} is not a fit of this benchmark."
                ) from None
        if torn:
            if not b'{"contender"'.startswith(torn[:12]):
                raise ValueError(f"The last line of {path} is not a fit of this benchmark.")
            path.write_bytes(text.removesuffix(torn))

    def complete(
        self, contender: str, tables: dict[str, Path], seeds: Sequence[int], processes: int
    ) -> Iterator[Fit]:
        """Make and record those that are missing. A peer gets the time that evoray took."""
        cases, trials = [], []
        for table, path in tables.items():
            missing = [seed for seed in seeds if (contender, table, seed) not in self.known]
            rows = read_table(path) if missing else ()
            for seed in missing:
                *given, actual = split(*rows, seed)
                cases.append((table, seed, actual))
                trials.append(Trial(*given, seed, self._budget(contender, table, seed), noisy=True))
        self._path.parent.mkdir(parents=True, exist_ok=True)
        for k, (predicted, formula, size, seconds) in answers(contender, trials, processes):
            table, seed, actual = cases[k]
            r2 = r2_score(actual, predicted) if np.isfinite(predicted).all() else -np.inf
            fit = Fit(contender, table, seed, float(r2), size, seconds, formula)
            with self._path.open("a") as file:
                file.write(json.dumps(asdict(fit)) + "\n")
            self._remember(fit)
            yield fit

    def _budget(self, contender: str, table: str, seed: int) -> float | None:
        if contender in (EVORAY, LEAST_SQUARES):
            return None
        if (EVORAY, table, seed) not in self.known:
            raise ValueError(
                f"{contender} gets evoray's time, but {self._path} has no fit of evoray "
                f"on {table} with seed {seed}. Add evoray to --only."
            )
        return self.known[EVORAY, table, seed].seconds

    def _remember(self, fit: Fit) -> None:
        self.known[fit.contender, fit.table, fit.seed] = fit
