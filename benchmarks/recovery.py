"""How often evoray, Operon and gplearn recover ten standard formulas, in equal time on one core."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .harness.timing import machine, one_core
from .peers import peer_python, run_module
from .recovery_contenders import CONTENDERS, FUNCTIONS
from .recovery_formulas import FRESH_ROWS, TOLERANCE, TRAINING_ROWS, TRUTHS, UNSEEN, Floats, Truth


@dataclass(frozen=True)
class Result:
    """One contender's errors as formulas × seeds, and the CPU time of each trial."""

    errors: Floats
    seconds: Floats


def run_contender(name: str, truths: Sequence[Truth], seeds: range, seconds: float) -> Result:
    """All of one contender's trials, in a process of its own."""
    python = sys.executable if name == "evoray" else peer_python()
    samples = [truth.sample(seed) for truth in truths for seed in seeds]
    arrays: dict[str, Any] = {"seeds": [*seeds] * len(truths)}
    for k, sample in enumerate(samples):
        arrays |= {f"inputs{k}": sample.inputs, f"target{k}": sample.target}
        arrays[f"fresh{k}"] = sample.fresh_inputs
    with tempfile.TemporaryDirectory() as folder, one_core():
        trials, answers = Path(folder, "trials.npz"), Path(folder, "answers.npz")
        np.savez(trials, **arrays)
        run_module(python, "benchmarks.recovery_contenders", name, seconds, trials, answers)
        with np.load(answers) as given:
            errors = [s.error(p) for s, p in zip(samples, given["predictions"], strict=True)]
            return Result(np.reshape(errors, (len(truths), -1)), given["seconds"])


def table(truths: Sequence[Truth], results: dict[str, Result]) -> list[str]:
    """Markdown: for each formula the runs that recovered it, and their median error."""

    def cell(errors: Floats) -> str:
        return f"{(errors <= TOLERANCE).sum()}/{errors.size} ({np.median(errors):.0e})"

    rows = [["Recovered (median error)", *results], ["---"] * (1 + len(results))]
    for k, truth in enumerate(truths):
        rows.append([truth.name, *(cell(each.errors[k]) for each in results.values())])
    rows.append(["All", *(cell(each.errors) for each in results.values())])
    rows.append(["Mean CPU seconds", *(f"{each.seconds.mean():.2f}" for each in results.values())])
    return [f"| {' | '.join(row)} |" for row in rows]


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the conditions, the rule and the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, metavar="N", help="runs on each formula")
    parser.add_argument("--seconds", type=float, default=1.0, help="CPU time for each run")
    parser.add_argument("--only", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument("--unseen", action="store_true", help="ten formulas that chose no setting")
    parser.add_argument("--quick", action="store_true", help="a tiny dry run, not a measurement")
    given = parser.parse_args(arguments)
    if given.seeds < 1 or not 0 < given.seconds < np.inf:
        parser.error("--seeds must be 1 or more, and --seconds above 0.")
    truths = UNSEEN if given.unseen else TRUTHS
    seeds, seconds = range(1, given.seeds + 1), given.seconds
    if given.quick:
        truths, seeds, seconds = truths[-2:], range(1, 2), 0.1

    print(
        f"{len(truths)} formulas x {len(seeds)} seeds x {seconds:g} s on one core. The budget is "
        f"CPU time, so that a busy machine is fair to all.\n{machine()}\n"
        f"{TRAINING_ROWS} rows with no noise; functions: {', '.join(FUNCTIONS)}.\n"
        f"Recovered: an RMSE of at most {TOLERANCE:g} standard deviations, on {FRESH_ROWS:,} fresh "
        "points inside the training range and on as many in a range twice as wide.\n",
        flush=True,
    )
    try:
        results = {name: run_contender(name, truths, seeds, seconds) for name in given.only}
    except RuntimeError as error:
        parser.exit(1, f"{error}\nTo measure without the peers, give --only evoray.\n")
    print(*table(truths, results), sep="\n")
    if given.quick:
        print("This was a dry run.")


if __name__ == "__main__":
    main()
