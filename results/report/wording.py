"""Numbers as text, and the claims that a skill and its interval support."""

import math
from typing import Any

from ..comparison.measures import Measure
from ..uncertainty.skill import BETTER, NOT_SHOWN, WORSE, Skill

UNKNOWN = "–"


def number(value: Any, unit: str | None = None) -> str:
    """About four digits, with a true minus sign."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return UNKNOWN
    size = abs(value)
    style = "z,.0f" if 1e4 <= size < 1e12 else "z,.2f" if 1 <= size < 1e4 or not size else "#.3g"
    return f"{format(value, style).replace('-', '−')} {unit or ''}".strip()


def percent(share: float | None, signed: bool = False) -> str:
    if share is None or not math.isfinite(share):
        return UNKNOWN
    if abs(share) >= 1000:
        return f"{100 * share:.2g}%".replace("-", "−")
    return format(share, "+,.1%" if signed and share >= 0.0005 else "z,.1%").replace("-", "−")


def skill_of(error: float | None, baseline: float | None) -> float | None:
    """The share of the baseline's error that a model removes."""
    return 1 - error / baseline if error is not None and baseline else None


def measured_skill(measure: Measure, score: float | None, baseline: float | None) -> float | None:
    """The skill by any measure, or None if that is no error and gives none."""
    if score is None or baseline is None:
        return None
    if measure.is_accuracy:
        return skill_of(1 - score, 1 - baseline)
    return (
        None if measure.higher_is_better or min(score, baseline) < 0 else skill_of(score, baseline)
    )


def error_label(measure: Measure) -> str:
    """What a skill by this measure is the reduction of."""
    return measure.label.replace("accuracy", "error rate") if measure.is_accuracy else measure.label


def interval(skill: Skill) -> str:
    if skill.lower is None:
        return "none"
    return f"{percent(skill.lower, True)} to {percent(skill.upper, True)}"


def error_difference(skill: Skill, measure: str) -> str:
    """As in "test RMSE is 4.0% lower (95% interval of skill over years: +1.0% to +7.0%)"."""
    side = "lower" if skill.skill > 0 else "higher"
    size = f"{percent(abs(skill.skill))} {side}" if abs(skill.skill) >= 0.0005 else "about the same"
    if skill.lower is not None:
        return (
            f"{measure} is {size} (95% interval of skill over {skill.resampled}: {interval(skill)})"
        )
    caveat = ", but the test is too small to rule out luck" if skill.skill > 0 else ""
    return f"{measure} is {size}{caveat}"


def claim(model: str, baseline: str, where: str, skill: Skill, measure: str) -> str:
    """A sentence that claims a difference only if the skill's interval excludes 0."""
    unsure = "is not shown to beat" if skill.skill > 0 else "does not beat"
    verb = {BETTER: "beats", WORSE: "does worse than", NOT_SHOWN: unsure}
    verdict = f"{model} {verb[skill.verdict]} {baseline} {where}"
    return f"{verdict}: its {error_difference(skill, measure)}."


def baseline_name(name: str | None) -> str:
    """A result's `baseline`, as a sentence says it."""
    known = {"burn": "10-year burn analysis", "training mean": "the training mean"}
    known["seasonal naive"] = "the seasonal naive forecast"
    return known.get(name or "", name or "the baseline")
