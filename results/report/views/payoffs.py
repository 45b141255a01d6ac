"""Distributions of money and of an index, each compared with that of burn analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..html.chart import Axis, Chart
from ..html.page import Block, Columns, Note
from .calibration import MAX_CHARTS, ByModel, pooled

BURN = "10-year burn (baseline)"
_BINS = 24


def histogram(
    title: str, measure: str, own: Any, label: str, burn: Any, marks: Mapping[str, float]
) -> Chart:
    """Equally likely values in bins. Where burn analysis has few, each is a dot on the axis."""
    own, burn = np.asarray(own, float), np.asarray(burn, float)
    x = Axis.over(measure, own, burn, list(marks.values()))
    x = replace(x, low=x.low or -x.high / 100)  # room for the dots of years that paid nothing
    edges = np.linspace(x.low, x.high, _BINS + 1)
    shares = [100 * np.histogram(each, edges)[0] / max(len(each), 1) for each in (own, burn)]
    few = len(burn) <= _BINS
    y = Axis.over("probability of each bin", shares[0], [0] if few else shares[1], [0], suffix="%")
    chart = Chart(title, f"The distribution of {measure}", x, y)
    steps = np.repeat(edges, 2)[1:-1]
    chart.band(steps, np.zeros(len(steps)), np.repeat(shares[0], 2), label, "solid")
    if not few:
        chart.line(steps, np.repeat(shares[1], 2), "baseline", BURN)
    elif len(burn):
        chart.dots(burn, np.full(len(burn), y.high / 30), "baseline", "past years (burn)")
    for style, (name, at) in zip(("actual", "guide"), marks.items(), strict=False):
        chart.line([at, at], [y.low, y.high], style, name)
    return chart


def exceedance(measure: str, own: Sequence[float], label: str, burn: Sequence[float]) -> Chart:
    """The probability of exceeding each amount, which shows a tail better than bins do."""
    x, y = Axis.over(measure, own, burn), Axis.over("", [0, 100], suffix="%")
    title = "Probability of a payoff above each amount"
    chart = Chart(title, f"The probability of exceeding each {measure}", x, y)
    for values, style, name in ((burn, "baseline", BURN), (own, "model", label)):
        if len(values):
            across = np.concatenate([[x.low], np.repeat(np.sort(values), 2), [x.high]])
            chart.line(across, np.repeat(np.linspace(100, 0, len(values) + 1), 2), style, name)
    return chart


def profit_blocks(rows: ByModel) -> list[Block]:
    """For each method of a backtest, what a buyer at its price gained on each contract."""
    charts = []
    for model, parts in islice(rows.items(), MAX_CHARTS):
        paid = pooled(parts, "payout")
        own, burn = paid - pooled(parts, "price"), paid - pooled(parts, "burn_price")
        if (known := np.isfinite(own + burn)).any():
            mean = {"its mean": float(own[known].mean())}
            charts.append(histogram(model, "payout − price", own[known], model, burn[known], mean))
    note = Note("What a buyer gained on each contract. A fair price has a mean of 0.")
    return [Columns(charts), note] if charts else []
