"""One search in evoray and in DEAP with NumPy, taking turns on one core."""

from collections.abc import Callable, Mapping
from statistics import median
from typing import NamedTuple

from evoray.weather import Station

from .options import Options
from .timing import machine, one_core

_QUICK = {"population": 60, "generations": 3}


class Trial(NamedTuple):
    """One search. All but `seconds` is there to show that both sides did like work."""

    seconds: float
    evaluations: float
    tree_size: float  # the mean over all trees of all generations
    fitness: float
    error: float

    def row(self, contender: str, seed: int | str) -> str:
        return (
            f"{contender:<14}{seed:>6}{self.seconds:>9.2f}{self.evaluations:>13,.0f}"
            f"{self.tree_size:>14.1f}{self.fitness:>9.2f}{self.error:>17.2f}"
        )


Contender = Callable[[Station, Mapping[str, int], int], Trial]  # of changed settings and a seed


def dry_run_settings(options: Options) -> dict[str, int]:
    """What a dry run changes in the paper's settings."""
    return _QUICK if options.quick else {}


def compare_with_deap(
    options: Options, ours: Contender, theirs: Contender, error: str, target: float
) -> None:
    """Print each trial, the medians and the ratio of their times. `error` heads the last column."""
    print(f"{machine()}\n\n{'seed':>20}  seconds  evaluations  nodes a tree  fitness{error:>17}")
    contenders = {"evoray": ours, "DEAP + NumPy": theirs}
    trials: dict[str, list[Trial]] = {name: [] for name in contenders}
    with one_core():
        # They take turns, so that a change in the machine's load falls on both.
        for seed in options.seeds:
            for name, contender in contenders.items():
                trials[name].append(contender(options.station, dry_run_settings(options), seed))
                print(trials[name][-1].row(name, seed), flush=True)

    fast, slow = (Trial(*map(median, zip(*trials[name], strict=True))) for name in contenders)
    print("", *map(Trial.row, (fast, slow), contenders, ["median"] * 2), "", sep="\n")
    print(f"Ratio of median times: {slow.seconds / fast.seconds:.1f} (target: {target})")
    if options.quick:
        print("This was a dry run. Targets are for the full size.")
