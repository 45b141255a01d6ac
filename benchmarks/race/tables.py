"""The results as Markdown. Every figure is a median over seeds, of ratios too."""

from collections.abc import Callable, Mapping, Sequence
from statistics import median, median_high, median_low

from . import runner
from .runner import DGP, DGP_AVX2, EVORAY, EVORAY_AVX2, OPERON, REGRESSION, SMALL, TUNED_OPERON
from .scoring import NEVER, Run

PLAIN = EVORAY, SMALL, EVORAY_AVX2, OPERON, runner.GPLEARN, runner.DEAP
BEST = REGRESSION, runner.WIDE, TUNED_OPERON

Figure = Callable[[Run, Run], float]  # of a run, and of Operon's with the same seed

_COLUMNS: dict[str, tuple[Figure, str]] = {
    "Seconds": (lambda run, _: run.seconds, ".2f"),
    "Billion node-rows a second": (lambda run, _: run.rate / 1e9, ".2f"),
    "Billion node-rows saved": (lambda run, _: run.log.node_rows_saved / 1e9, ".2f"),
    "Mean tree size": (lambda run, _: run.size, ".1f"),
    "Training RMSE": (lambda run, _: run.error, ".5g"),
    "Seconds to Operon's final error": (lambda run, operon: run.seconds_to(operon.error), ".2f"),
    "Runs that got there": (lambda run, operon: run.error <= operon.error, ""),
    "Peak MB": (lambda run, _: run.log.megabytes, ".0f"),
}


def faster_rate(run: Run, operon: Run) -> float:
    return run.rate / operon.rate


def faster_written_rate(run: Run, operon: Run) -> float:
    return faster_rate(run, operon) / operon.log.written_out


def faster(run: Run, operon: Run) -> float:
    return operon.seconds / run.seconds


def sooner(run: Run, operon: Run) -> float:
    """Against the moment when Operon first had its final error. 0 if the run never had it."""
    return operon.seconds_to(operon.error) / run.seconds_to(operon.error)


def outside_kernel(run: Run, _: Run) -> float:
    return run.outside_kernel


_TARGETS: list[tuple[str, str, str, Figure, float, float]] = [
    ("Node-rows a second against Operon", EVORAY, OPERON, faster_rate, 4, 10),
    ("… at no larger trees", SMALL, OPERON, faster_rate, 4, 10),
    ("… with Operon's weights counted as nodes", EVORAY, OPERON, faster_written_rate, 4, 10),
    ("… with AVX2 only", EVORAY_AVX2, OPERON, faster_rate, 4, 10),
    ("Sooner at Operon's final error, best settings", REGRESSION, TUNED_OPERON, sooner, 2, 10),
    ("… with twice the nodes", runner.WIDE, TUNED_OPERON, sooner, 2, 10),
    ("DGP against Operon's plain run", DGP, OPERON, faster, 2, 5),
    ("… with AVX2 only", DGP_AVX2, OPERON, faster, 2, 5),
    ("Share outside the kernel, at no larger trees", SMALL, OPERON, outside_kernel, 0.25, 0.1),
]


def matrix_tables(results: runner.Results) -> list[str]:
    """Plain GP, the best settings, and DGP if it ran."""
    tuned = [title for title in _COLUMNS if "node-rows" not in title]
    lines = _standings("Plain GP", results, PLAIN, OPERON, list(_COLUMNS))
    lines += _standings("Best settings", results, BEST, TUNED_OPERON, tuned)
    finishing = median(run.log.finishing_seconds for run in results[REGRESSION])
    lines += [f"`regression` then takes {finishing:.2f} s to polish and simplify its formulas.", ""]
    if DGP in results:
        brief = [*list(_COLUMNS)[:4], "Peak MB"]
        lines += _standings("DGP, three trees each", results, (DGP, DGP_AVX2), OPERON, brief)
    return lines


def start_table(first: Mapping[str, float], all_results: Sequence[runner.Results]) -> list[str]:
    """What the searches' times leave out."""
    rows = [["Seconds before a search", "First start (compiling)", "Later (loading)"]]
    for name, seconds in first.items():
        later = [run.log.warm_up_seconds for each in all_results for run in each.get(name, [])]
        rows.append([name, f"{seconds:.1f}", f"{median(later):.2f}"])
    return _markdown(rows)


def target_table(matrices: Mapping[str, runner.Results]) -> list[str]:
    """Each target on each matrix that it was measured on."""
    rows = [["Target", "Matrix", "Measured", "Must", "Goal", "Met"]]
    for title, name, operon, figure, must, goal in _TARGETS:
        for matrix, results in matrices.items():
            if name in results:
                # Of two middle values the worse counts: their mean would hide a "never".
                middle = median_high if goal < must else median_low
                value = middle(map(figure, results[name], results[operon]))
                form = "{:.1%}" if goal < must else "{:.1f}×"
                figures = map(form.format, (value, must, goal))
                rows.append([title, matrix, *figures, verdict(value, must, goal)])
    return _markdown(rows)


def verdict(value: float, must: float, goal: float) -> str:
    """Which level a figure meets. Better lies the way from `must` to `goal`."""
    sign = 1 if goal > must else -1
    return (
        "goal" if sign * value >= sign * goal else "must" if sign * value >= sign * must else "NO"
    )


def _standings(
    title: str, results: runner.Results, names: Sequence[str], operon: str, columns: list[str]
) -> list[str]:
    def cell(name: str, figure: Figure, form: str) -> str:
        values = list(map(figure, results[name], results[operon]))
        if not form:
            return f"{sum(values)}/{len(values)}"
        return "never" if median(values) == NEVER else format(median(values), form)

    ran = [name for name in names if name in results]
    rows = [[name, *(cell(name, *_COLUMNS[column]) for column in columns)] for name in ran]
    return _markdown([[title, *columns], *rows])


def _markdown(rows: list[list[str]]) -> list[str]:
    return [f"| {' | '.join(row)} |" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]] + [""]
