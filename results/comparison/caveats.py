"""What a reader must know before trusting a comparison: lost runs, and unlike scores."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from ..journal import FAILED, OK
from .grid import Grid
from .skill import Skill
from .trials import MISSING, RunScores, ScoreTable

_MOST_NAMES = 5
_FEW = 10


@dataclass(frozen=True)
class RunCounts:
    """A run is `missing` if others suggest it and it is not there, as is an empty cell."""

    ok: int
    failed: int
    missing: int

    @classmethod
    def of(cls, trials: Iterable[RunScores]) -> Self:
        """Count them."""
        counts = Counter(trial.status for trial in trials)
        return cls(counts[OK], counts[FAILED], counts[MISSING])


@dataclass(frozen=True)
class LostRuns:
    """The seeds of one station, test period and model that failed alike, or are missing."""

    station: str
    test: str
    model: str
    status: str
    error: str | None
    seeds: list[str]


def lost_runs(trials: Iterable[RunScores]) -> list[LostRuns]:
    """Every run without a result, failed ones first."""
    groups: dict[tuple[str, str, str, str, str | None], list[str]] = defaultdict(list)
    for t in trials:
        if t.status != OK:
            groups[t.station, t.test, t.model, t.status, t.error].append(t.seed)
    lost = [LostRuns(*key, seeds) for key, seeds in groups.items()]
    return sorted(lost, key=lambda each: each.status)


def some(names: Iterable[str]) -> str:
    """The first few names."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def warnings_on(evidence: ScoreTable, grid: Grid) -> Iterator[str]:
    """Why the ranks may mislead."""
    used = {(part.station, part.test) for part in grid.parts}
    scored = [t for t in evidence.trials if t.scores and (t.station, t.test) in used]
    if unlike := _unlike(scored, _target):
        kinds = some(f"{trial.model} on {_target(trial)}" for trial in unlike[0])
        yield f"The models have different targets or units, so their ranks mean nothing: {kinds}."
    elif unlike := _unlike(scored, lambda trial: trial.basis):
        places = some(f"{group[0].station} {group[0].test}".strip() for group in unlike)
        pair = " and ".join(list({trial.basis: trial.model for trial in unlike[0]}.values())[:2])
        yield (
            f"The models, such as {pair}, are scored on different rows at {places}. Skill against "
            "each run's own baseline compares better than ranks do."
        )
    counts, things = RunCounts.of(evidence.trials), "runs" if evidence.from_sweep else "scores"
    if counts.failed or counts.missing:
        yield (
            f"Of {len(evidence.trials):,} {things}, {counts.failed:,} failed and "
            f"{counts.missing:,} {'is' if counts.missing == 1 else 'are'} missing. Using "
            "only the others may flatter a model that fails where it is weak."
        )
    if counts.missing and evidence.from_sweep:
        begun = {trial.station for trial in evidence.trials if trial.status != MISSING}
        rest = some(trial.station for trial in evidence.trials if trial.station not in begun)
        yield f"The sweep has not begun {rest}." if rest else "The sweep seems unfinished."
    if grid.unscored:
        yield f"Not ranked, for lack of any {grid.measure.label}: {', '.join(grid.unscored)}."
    if grid.left_out:
        places = some(part.data_set("contract") for part in grid.left_out)
        models = some(name for names in grid.left_out.values() for name in names)
        yield f"Left out for every model: {places}. Scores there are lacking for {models}."
    if grid.measure.in_sample:
        yield f"The {grid.measure.label} is taken on the training data, so it is no test."


def notes_on(grid: Grid, by: str) -> Iterator[str]:
    """How far the tests can be trusted."""
    data_sets, stations = len(grid.grouped(by)), len(grid.stations())
    if len(grid.scores) < 2:
        yield "There is one model, so there are no ranks to test."
    elif data_sets < 2:
        yield (
            "There is one data set, so ranks cannot be tested. Compare two models over seeds "
            "with --t-test, or count each test period apart with --by period."
        )
    elif data_sets < _FEW and len(grid.scores) > 2:
        yield f"With {data_sets} data sets the p-values are rough."
    if data_sets > stations:
        yield (
            f"The {data_sets:,} data sets come from {stations:,} station{'s' * (stations > 1)}. "
            "The rank tests take them as independent, so their p-values may be too small."
        )


def notes_on_skill(grid: Grid, skills: Mapping[str, Skill]) -> Iterator[str]:
    """How far the intervals can be trusted."""
    stations, kinds = grid.stations(), {skill.resampled for skill in skills.values()}
    if lost := [s for skill in skills.values() for s in stations if s not in skill.by_station]:
        yield f"Skill leaves out a station where an error is 0 or less: {some(lost)}."
    if None in kinds:
        yield "Skill has no interval on one station and one test period: its days are dependent."


def _target(trial: RunScores) -> str:
    return f"{trial.target} in {trial.unit}".strip() if trial.unit else trial.target


def _unlike(trials: Iterable[RunScores], key: Callable[[RunScores], str]) -> list[list[RunScores]]:
    """The trials of each station and period that do not agree in `key`."""
    groups: dict[tuple[str, str], list[RunScores]] = defaultdict(list)
    for trial in trials:
        groups[trial.station, trial.test].append(trial)
    return [group for group in groups.values() if len(set(map(key, group))) > 1]
