"""How often evoray, Operon and gplearn recover known formulas exactly, in equal CPU time."""

import argparse
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..harness.markdown import markdown_table
from ..harness.options import count
from ..harness.timing import machine
from ..regressors.contenders import FUNCTIONS, Trial
from ..regressors.trials import answers
from .judge import CLOSE, SECONDS, is_exact, relative_error
from .sets import SETS
from .truths import FRESH_ROWS, TRAINING_ROWS, Truth

CONTENDERS = ("evoray", "Operon", "gplearn")


class Run(NamedTuple):
    """One fit of a known formula, judged. `exact` is None if the judge ran out of time."""

    truth: str
    seed: int
    formula: str
    exact: bool | None
    error: float
    seconds: float


def run_contender(
    name: str, truths: Sequence[Truth], seeds: range, seconds: float, processes: int
) -> list[Run]:
    """All of one contender's runs, by formula and seed."""
    cases = [(truth, seed) for truth in truths for seed in seeds]
    trials = [
        Trial(*truth.sample(TRAINING_ROWS, seed), truth.fresh()[0], seed, seconds, noisy=False)
        for truth, seed in cases
    ]
    runs = []
    for k, answer in sorted(answers(name, trials, processes)):
        truth, seed = cases[k]
        error = relative_error(answer.predicted, truth.fresh()[1])
        exact = is_exact(answer.formula, truth)
        runs.append(Run(truth.name, seed, answer.formula, exact, error, answer.seconds))
    return runs


def table(truths: Sequence[Truth], results: dict[str, list[Run]]) -> str:
    """For each formula the runs that recovered it, and then the totals."""

    def share(outcomes: list[bool | None]) -> str:
        return f"{outcomes.count(True)}/{len(outcomes)}"

    def column(runs: list[Run]) -> dict[str, str]:
        exact = {t.name: [run.exact for run in runs if run.truth == t.name] for t in truths}
        return {name: share(each) for name, each in exact.items()} | {
            "All runs": share([run.exact for run in runs]),
            "Formulas, in most runs": share([2 * e.count(True) > len(e) for e in exact.values()]),
            "Close runs, in any form": share([run.error <= CLOSE for run in runs]),
            "Runs not judged in time": share([run.exact is None for run in runs]),
            "Mean CPU seconds": f"{np.mean([run.seconds for run in runs]):.2f}",
            "Most CPU seconds": f"{max(run.seconds for run in runs):.2f}",
        }

    columns = [column(runs) for runs in results.values()]
    rows = [[label, *(each[label] for each in columns)] for label in columns[0]]
    return markdown_table(["Exact", *results], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the conditions, the rule and the table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.recovery", description=__doc__)
    add = parser.add_argument
    add("--set", choices=SETS, default="development", help="choose no setting on held-out")
    add("--seeds", type=count, default=3, metavar="N", help="runs on each formula")
    add("--seconds", type=float, default=1.0, help="CPU time for each run")
    add("--only", nargs="+", choices=CONTENDERS, default=CONTENDERS)
    add("--processes", type=count, default=1, metavar="N", help="runs at a time")
    add("--formulas", action="store_true", help="also print what each run found")
    add("--quick", action="store_true", help="a tiny dry run, not a measurement")
    given = parser.parse_args(arguments)
    if not 0 < given.seconds < np.inf:
        parser.error("--seconds must be above 0.")
    truths, seeds, seconds = SETS[given.set], range(1, given.seeds + 1), given.seconds
    if given.quick:
        truths, seeds, seconds = truths[-2:], range(1, 2), 0.1

    print(
        f"{len(truths)} formulas ({given.set}) x {len(seeds)} seeds x {seconds:g} s. The budget is "
        f"CPU time, so that a busy machine is fair to all.\n{machine()}\n"
        f"{TRAINING_ROWS} rows with no noise; functions: {', '.join(FUNCTIONS)}.\n"
        "Exact: with constants rounded to three decimals, the difference or the ratio to the truth "
        f"is constant. A formula that takes over {SECONDS:g} s to judge is not.\n"
        f"Close: an RMSE of at most {CLOSE:g} standard deviations on {FRESH_ROWS:,} new points.\n",
        flush=True,
    )
    results = {}
    for name in given.only:
        try:
            results[name] = run_contender(name, truths, seeds, seconds, given.processes)
        except RuntimeError as error:
            parser.exit(1, f"{error}\nTo measure without the peers, give --only evoray.\n")
        for run in results[name] if given.formulas else ():
            verdict = "exact" if run.exact else "missed"
            print(
                f"{name}, {run.truth}, seed {run.seed}: {verdict}, {run.error:.0e}, {run.formula}"
            )
    print(table(truths, results))
    if given.quick:
        print("This was a dry run.")


if __name__ == "__main__":
    main()
