"""A contract's index under any model of rain or temperature."""

import numpy as np

from ...engine import InputError
from ...pricing.laws import Sample
from ...pricing.record import Standing
from ...weather import DailyMean, MonthlyIndex, RainTotal
from ...weather.daily_model import MAX_DAYS_AHEAD
from .fitted_model import FittedModel
from .outlook import Outlook
from .rain_paths import RainPaths
from .temperature_paths import daily_totals, monthly_totals


def from_model(fitted: FittedModel, standing: Standing, count: int, seed: int) -> Outlook:
    """The index so far, plus each of `count` simulated rests."""
    contract, target, known = standing.contract, fitted.model.target, standing.known
    if fitted.known_until > standing.as_of:
        raise InputError(
            f"{fitted.name} has seen data up to {fitted.known_until}, which is after the valuation "
            f"date {standing.as_of}. Use a model trained before it, or a later --as-of."
        )
    if (contract.period.last - known.span.last).days >= MAX_DAYS_AHEAD:
        raise InputError(
            f"{contract.period} ends over ten years after {known.span.last}, the last day known "
            f"of {known.source}. Use a later file or --as-of, or --method burn."
        )
    rng = np.random.default_rng(seed)
    if isinstance(target, RainTotal) and contract.index == "rain":
        paths = RainPaths(fitted, standing, target, count, rng)
        totals, notes = paths.totals(), list(paths.notes)
    elif isinstance(target, DailyMean) and contract.temperature:
        totals, notes = daily_totals(fitted, standing, count, rng)
    elif isinstance(target, MonthlyIndex) and contract.temperature:
        totals, notes = monthly_totals(fitted, standing, target, count, rng)
    else:
        raise InputError(
            f"{fitted.name} forecasts {target.label}, so it cannot price {contract.index}. Choose "
            "another --method."
        )
    if not np.isfinite(totals).all():
        raise InputError(f"{fitted.name} gave totals that are not finite. Choose another --method.")
    return Outlook(Sample(standing.index(totals)), f"{count:,} paths of {fitted.name}", notes)
