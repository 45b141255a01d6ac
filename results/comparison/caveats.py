"""What a reader must know before trusting a comparison: lost runs and unequal tasks."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from ...runtime.options import option
from ...runtime.wording import counted, some_of
from ..grouping import group_by
from ..journal import FAILED, MISSING, OK
from ..method_revision import REVISION, EarlierRuns
from ..uncertainty.calibration import NOT_SHOWN, Calibration
from ..uncertainty.skill import Skill
from ..uncertainty.years import first_month
from .measures import against_linear
from .panel import Panel
from .run_scores import RunScores, ScoreTable
from .score_matrix import ScoreMatrix

_FEW_DATA_SETS = 10


@dataclass(frozen=True)
class RunCounts:
    """A run is `missing` if it is expected and absent, or is an empty cell of a table."""

    ok: int
    failed: int
    missing: int

    @classmethod
    def of(cls, runs: Iterable[RunScores]) -> Self:
        """Count runs by their status."""
        counts = Counter(run.status for run in runs)
        return cls(counts[OK], counts[FAILED], counts[MISSING])


@dataclass(frozen=True)
class LostRuns:
    """The seeds of one station, test period and model that failed for one cause, or are missing."""

    station: str
    test: str
    model: str
    status: str
    error: str | None
    seeds: list[str]


def lost_runs(runs: Iterable[RunScores]) -> list[LostRuns]:
    """Every run without a result, failed ones first."""
    lost = sorted((run for run in runs if run.status != OK), key=lambda run: run.status)
    groups = group_by(lost, lambda run: (run.station, run.test, run.model, run.status, run.error))
    return [LostRuns(*key, [run.seed for run in group]) for key, group in groups.items()]


def warnings_on(table: ScoreTable, matrix: ScoreMatrix) -> Iterator[str]:
    """Why the ranks may mislead."""
    used = {(part.station, part.test) for part in matrix.parts}
    scored = [run for run in table.runs if run.scores and (run.station, run.test) in used]
    if groups := _differing(scored, _target):
        kinds = some_of(sorted({f"{table.label(r.model)} on {_target(r)}" for r in groups[0]}))
        yield f"The models have different targets or units, so their ranks mean nothing: {kinds}."
    elif groups := _differing(scored, lambda run: run.rows_key):
        places = some_of([f"{group[0].station} {group[0].test}".strip() for group in groups])
        first, second, *_ = {run.rows_key: table.label(run.model) for run in groups[0]}.values()
        yield (
            f"The models, such as {first} and {second}, are scored on different rows at {places}. "
            "Skill against each run's own baseline is a fairer comparison than ranks."
        )
    yield from _on_earlier_methods(table)
    counts, things = RunCounts.of(table.runs), "runs" if table.from_sweep else "scores"
    if counts.failed or counts.missing:
        yield (
            f"Of {len(table.runs):,} {things}, {counts.failed:,} failed and "
            f"{counts.missing:,} {'is' if counts.missing == 1 else 'are'} missing. Using "
            "only the others may favour a model that fails where it is weak."
        )
    if counts.missing and table.from_sweep:
        begun = {run.station for run in table.runs if run.status != MISSING}
        rest = some_of(sorted({run.station for run in table.runs} - begun))
        yield f"The sweep has not begun {rest}." if rest else "The sweep seems unfinished."
    if unscored := ", ".join(map(table.label, matrix.unscored)):
        yield f"Not ranked, for lack of any {matrix.measure.label}: {unscored}."
    if matrix.left_out:
        places = some_of([part.data_set("contract") for part in matrix.left_out])
        models = sorted({table.label(name) for names in matrix.left_out.values() for name in names})
        yield f"Left out for every model: {places}. Scores there are lacking for {some_of(models)}."
    yield from _on_infeasible_runs(table)
    yield from _on_linear_baselines(table)
    if matrix.measure.in_sample and table.predicts:
        yield f"The {matrix.measure.label} is taken on the training data, so it is not a test."


def on_calibration(
    table: ScoreTable, found: Mapping[str, Calibration], warnings: bool
) -> Iterator[str]:
    """With `warnings`, the intervals that are too narrow or too wide, and else the others."""
    for model, each in found.items():
        if (each.verdict != NOT_SHOWN) == warnings:
            yield each.sentence(f"For {table.label(model)}, the")


def notes_on(panel: Panel, by: str, predicts: bool = True) -> Iterator[str]:
    """How far the tests can be trusted."""
    matrix, resampling = panel.matrix, panel.resampling
    data_sets, stations = len(matrix.grouped(by)), len(matrix.stations())
    if len(matrix.scores) < 2:
        yield "There is one model, so there are no ranks to test."
    elif data_sets < 2 and not predicts:
        yield (
            f"There is one data set, so ranks are not tested. Test them with {option('by', 'seed')}"
            f". If the models are different problems, rank settings with {option('by', 'model')}."
        )
    elif data_sets < 2:
        yield (
            "There is one data set, so ranks cannot be tested. Compare two models over seeds with "
            f"{option('t_test')}, or count each test period apart with {option('by', 'period')}."
        )
    elif data_sets < _FEW_DATA_SETS and len(matrix.scores) > 2:
        yield f"With {data_sets} data sets the p-values are rough."
    if panel.years > 1 and len(matrix.scores) > 1 and data_sets > 1:
        shared = "Stations share their weather, so each" if stations > 1 else "Each"
        periods = counted(panel.years, "test year" if resampling.unit == "year" else "test period")
        yield f"{shared} p of the ranks allows for differences between the {periods} too."
    elif data_sets > stations:
        yield (
            f"The {data_sets:,} data sets come from {counted(stations, 'station')}. "
            "The rank tests take them as independent, so their p-values may be too small."
        )
    if panel.dated and resampling.unit != "year":
        yield (
            "A test period of several years counts as one, as its scores are not known by year. "
            "Give scores for single years, or compare rmse or mae on the sweep's whole folder."
        )
    if not panel.dated and _named_by_year(matrix.stations()):
        yield (
            "The data sets' names hold years, but the tests take the data sets as independent. "
            "To allow for shared years, give the columns station and year."
        )
    if predicts and (caveat := resampling.caveat(stations)):
        yield caveat


def notes_on_skill(panel: Panel, skills: Mapping[str, Skill]) -> Iterator[str]:
    """How far the intervals can be trusted."""
    stations = panel.matrix.stations().keys()
    if lost := sorted({name for skill in skills.values() for name in stations - skill.by_station}):
        yield f"Skill leaves out a station where an error is 0 or less: {some_of(lost)}."
    if skills and len(stations) == 1 and panel.resampling.count < 2:
        yield "Skill has no interval on one station and one test period: its days are dependent."
    told = panel.resampling.caveat(len(stations))
    for caveat, models in group_by(skills, lambda model: skills[model].caveat).items():
        if more := caveat.removesuffix(told).strip():
            yield f"For {some_of(models)}: {more[0].lower()}{more[1:]}"


def on_own_baseline(table: ScoreTable, matrix: ScoreMatrix) -> Iterator[str]:
    """What the best constant scores by a problem's own metric."""
    if not (matrix.measure.name.endswith("score") and table.from_sweep):
        return
    scores = []
    for station, parts in matrix.stations().items():
        means = [matrix.mean(next(iter(matrix.scores)), part) for part in parts]
        score = matrix.measure.pool([e.baseline for e in means], [e.weight for e in means])
        scores += [] if math.isnan(score) else [f"{score:.5g} at {station}"]
    if scores:
        yield f"The {matrix.measure.label} of {table.baseline} is {some_of(scores)}."


def _on_infeasible_runs(table: ScoreTable) -> Iterator[str]:
    scored = [run for run in table.runs if run.scores]
    counts = Counter(run.model for run in scored if run.scores[0].infeasible)
    if not counts:
        return
    models = some_of([f"{count:,} of {table.label(name)}" for name, count in counts.most_common()])
    rule = {
        "fitness": " Each scores the worst feasible fitness, worsened by its violation.",
        "hypervolume": " Each has a hypervolume of 0.",
    }.get(table.measure.name, "")
    yield (
        f"No feasible individual was found in {counts.total():,} of {len(scored):,} runs: {models}."
        f"{rule} A model with a larger share of such runs ranks lower."
    )


def _on_linear_baselines(table: ScoreTable) -> Iterator[str]:
    """Skill is against a baseline that is easily beaten, such as a table's mean."""
    sides: dict[str, list[int]] = {}
    for run in table.runs:
        row = run.sweep_run.row if run.sweep_run else {}
        key = "rmse" if row.get("test_score") is None else "score"
        own, linear, base = (row.get(f"test_{k}{key}") for k in ("", "linear_", "baseline_"))
        if isinstance(own, int | float) and isinstance(linear, int | float):
            sides.setdefault(run.model, []).append(against_linear(own, linear, base))
    if lost := [
        f"{table.label(model)} in {each.count(-1):,} of {counted(len(each), 'run')}"
        for model, each in sides.items()
        if -1 in each
    ]:
        yield f"Worse on the test than a linear model of the same inputs: {some_of(lost)}."


def _on_earlier_methods(table: ScoreTable) -> Iterator[str]:
    runs = [run.sweep_run for run in table.runs if run.status == OK and run.sweep_run]
    earlier = EarlierRuns()
    for number, run in enumerate(runs):
        earlier.add(number, run.row, run.settings)
    unknown = {str(run.row["model"]) for run in runs if run.row.get(REVISION) is None}
    if unknown and any(run.row.get(REVISION) for run in runs):
        yield (
            f"Some runs of {some_of(sorted(unknown))} come from a table of the first release, so "
            "their settings or method may differ from the others'. Run that sweep again, which "
            "keeps its runs and adds both to its table."
        )
    if sentence := earlier.sentence():
        yield f"{sentence} To compare the present method alone, sweep into a new folder."


def _named_by_year(names: Collection[str]) -> bool:
    """Whether all names hold years, of which there are several, and some occur in several names."""
    years = set(map(first_month, names))
    return None not in years and 1 < len(years) < len(names)


def _target(run: RunScores) -> str:
    return f"{run.target} in {run.unit}".strip() if run.unit else run.target


def _differing(runs: Iterable[RunScores], key: Callable[[RunScores], str]) -> list[list[RunScores]]:
    """The runs of each station and period that do not agree in `key`."""
    groups = group_by(runs, lambda run: (run.station, run.test)).values()
    return [group for group in groups if len(set(map(key, group))) > 1]
