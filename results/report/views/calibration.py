"""Whether forecasts mean what they say: intervals, and outcomes by the size of the forecast."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....weather import Floats
from ..html.chart import Chart
from ..html.page import Block, Note, Table
from ..html.scales import Axis
from ..stored_run import Forecasts
from ..wording import percent

_GROUPS, _LEAST_IN_A_GROUP = 10, 4


def coverage_blocks(rows: Mapping[str, Sequence[Forecasts]], contracts: bool) -> list[Block]:
    """Where outcomes fell for each model that has an interval, beside burn analysis if it can."""
    level, lines = 0.9 if contracts else 0.95, []
    for model, parts in rows.items():
        lines += _shares(model, parts, "")
    lines += _shares("10-year burn (baseline)", next(iter(rows.values()), []), "burn_")
    if not lines:
        return [Note("There is no interval to check: the forecasts are single values.")]
    tail = percent((1 - level) / 2)
    lines.append(["If calibrated", "", tail, percent(level), tail])
    return [Table([f"{level:.0%} interval of", "Outcomes", "Below", "Inside", "Above"], lines)]


def _shares(name: str, parts: Sequence[Forecasts], prefix: str) -> list[list[str]]:
    names = "actual", f"{prefix}lower", f"{prefix}upper"
    actual, lower, upper = (pooled(parts, each) for each in names)
    known = np.isfinite(lower + upper)
    if not known.any():
        return []
    below, above = (float(side[known].mean()) for side in (actual < lower, actual > upper))
    return [[name, f"{known.sum():,}", *map(percent, (below, 1 - below - above, above))]]


def pooled(parts: Sequence[Forecasts], name: str) -> Floats:
    return np.concatenate([np.empty(0), *(part[name] for part in parts)])


def reliability(model: str, parts: Sequence[Forecasts], unit: str) -> list[Block]:
    """Mean outcome by mean forecast, both less the baseline, or the seasons alone would flatter."""
    usual = pooled(parts, "baseline")
    said, came = pooled(parts, "predicted") - usual, pooled(parts, "actual") - usual
    known = np.isfinite(said + came)
    said, came = said[known], came[known]
    groups = min(_GROUPS, len(said) // _LEAST_IN_A_GROUP)
    if groups < 2 or np.abs(said).max() <= 1e-6 * np.abs(came).max():
        return []
    members = np.array_split(np.argsort(said, kind="stable"), groups)
    x, y = ([float(each[rows].mean()) for rows in members] for each in (said, came))
    unit = unit and f" ({unit})"
    across = Axis.over(f"forecast − baseline{unit}", x, [0])
    up = Axis.over(f"actual − baseline{unit}", x, y, [0])
    chart = Chart(model, f"Mean outcome by mean forecast of {model}", across, up)
    ends = [across.low, across.high]
    chart.line(ends, ends, "guide", "calibrated")
    chart.line(ends, [0, 0], "baseline", "no information")
    chart.line(x, y, "model")
    chart.dots(x, y, "model", "mean")
    return [chart]


HOW_TO_READ = Note(
    "Forecasts are put in up to ten groups by how far they depart from the baseline. If outcomes "
    "follow them, the means lie on the diagonal. If the departures are noise, they lie flat."
)
