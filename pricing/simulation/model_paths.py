"""A contract's index under any model of rain or temperature."""

import numpy as np

from ...runtime.errors import InputError
from ...weather import DailyMean, MonthlyIndex, RainTotal
from ...weather.forecaster import RainGenerator
from ...weather.temperature.daily_model import MAX_DAYS_AHEAD
from ..distributions.families import Sample
from ..index_distribution import Outlook
from ..record import Standing
from .daily_paths import summed_days
from .fitted_model import FittedModel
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
    model, rng, by_day = fitted.model, np.random.default_rng(seed), isinstance(target, DailyMean)
    if isinstance(model, RainGenerator) and contract.index == "rain":
        totals, by_day = summed_days(model.daily_paths, standing, count, rng), True
    elif isinstance(target, RainTotal) and contract.index == "rain":
        totals = RainPaths(fitted, standing, target, count, rng).totals()
    elif isinstance(target, DailyMean) and contract.temperature:
        totals = daily_totals(fitted, standing, count, rng)
    elif isinstance(target, MonthlyIndex) and contract.temperature:
        totals = monthly_totals(fitted, standing, target, count, rng)
    else:
        raise InputError(
            f"{fitted.name} forecasts {target.label}, so it cannot price {contract.index}. Choose "
            "another --method."
        )
    if not np.isfinite(totals.values).all():
        raise InputError(f"{fitted.name} gave totals that are not finite. Choose another --method.")
    assert standing.rest is not None
    share, notes = min(totals.history_days / len(standing.rest.days()), 1.0), [*totals.notes]
    basis = f"{count:,} paths of {fitted.name}"
    if share:
        basis += f", with {share:.0%} of the days drawn from past years"
    if fitted.warning:
        notes.append(fitted.warning)
    if contract.daily_rounding and not by_day:
        notes.append("The model gives totals, so the days to come are not rounded one by one.")
    notes += getattr(model, "notes", ())
    notes.append("The standard error is the simulation's alone. It leaves out the model's own.")
    return Outlook(Sample(standing.index(totals.values)), basis, notes, share, fitted.preset)
