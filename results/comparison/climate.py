"""Whether a model's error depends on region and climate: section 6.2 of the DGP paper."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Self

from .skill import Skill
from .station_climate import Climates

_MIN_POINTS = 3


@dataclass(frozen=True)
class Correlation:
    """Pearson's r over `count` points, with p from Student's t."""

    count: int
    r: float
    p: float

    @classmethod
    def of(cls, x: Mapping[str, float], y: Mapping[str, float]) -> Self | None:
        """Correlate over the shared keys. None if there are under three, or one is constant."""
        from scipy import stats

        columns = [[each[key] for key in x if key in y] for each in (x, y)]
        if len(columns[0]) < _MIN_POINTS or any(len(set(each)) < 2 for each in columns):
            return None
        with warnings.catch_warnings(action="ignore", category=stats.NearConstantInputWarning):
            r, p = stats.pearsonr(*columns)
        return cls(len(columns[0]), float(r), float(p))  # pyright: ignore[reportArgumentType]


@dataclass(frozen=True)
class ClimateEffect:
    """A property's correlations with a model's score and skill, in one `region` or in all."""

    model: str
    region: str | None
    property: str
    score: Correlation | None
    skill: Correlation | None


@dataclass(frozen=True)
class RegionTest:
    """The two-sided Mann-Whitney test of a model's scores in two regions."""

    model: str
    regions: tuple[str, str]
    stations: tuple[int, int]
    medians: tuple[float, float]
    u: float
    p: float


@dataclass(frozen=True)
class ClimateTests:
    """`properties` and `regions` are by station. No p is adjusted, as in the paper."""

    properties: dict[str, dict[str, float]]
    regions: dict[str, str]
    correlations: list[ClimateEffect]
    region_tests: list[RegionTest]

    @classmethod
    def of(
        cls,
        climates: Climates,
        scores: Mapping[str, Mapping[str, float]],
        skills: Mapping[str, Skill],
    ) -> Self:
        """`scores` are by model and station."""
        regions = sorted(set(climates.regions.values()))
        members = {r: [s for s, its in climates.regions.items() if its == r] for r in regions}
        groups = {None: list(climates.properties), **(members if len(regions) > 1 else {})}
        known = climates.properties
        names = dict.fromkeys(name for each in known.values() for name in each)
        effects = []
        for model, (region, stations), name in itertools.product(scores, groups.items(), names):
            x = {s: known[s][name] for s in stations if name in known.get(s, ())}
            skill = Correlation.of(x, skills[model].by_station) if model in skills else None
            score = Correlation.of(x, scores[model])
            effects.append(ClimateEffect(model, region, name, score, skill))
        tests = [
            _region_test(model, (a, b), *([each[s] for s in members[r]] for r in (a, b)))
            for model, each in scores.items()
            for a, b in itertools.combinations(regions, 2)
        ]
        return cls(known, climates.regions, effects, tests)


def _region_test(
    model: str, regions: tuple[str, str], a: Sequence[float], b: Sequence[float]
) -> RegionTest:
    from scipy import stats

    u, p = stats.mannwhitneyu(a, b) if len({*a, *b}) > 1 else (len(a) * len(b) / 2, 1)
    return RegionTest(model, regions, (len(a), len(b)), (median(a), median(b)), float(u), float(p))
