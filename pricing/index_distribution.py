"""The distribution of a contract's index, and the two ways to get it from past years alone."""

from dataclasses import dataclass

from ..runtime.errors import InputError
from ..runtime.options import option
from .contract_state import ContractState, detrended
from .distributions.families import Distribution, Sample
from .distributions.fitting import fit_distribution
from .method import BURN_YEARS, INDEX_YEARS, Method

_LEAST_TO_FIT = 5


@dataclass(frozen=True)
class IndexDistribution:
    """The index's distribution, a phrase for its source, and what else a user should know.

    `history_share` is the share of the remaining days that were drawn from past years because
    the model could not simulate them. `preset` is the model's.
    """

    distribution: Distribution
    basis: str
    notes: list[str]
    history_share: float = 0.0
    preset: str | None = None


def from_history(state: ContractState, method: Method) -> IndexDistribution:
    """Burn analysis or index modelling, of the days that are still to come."""
    assert state.remaining is not None
    contract, burns = state.contract, method.name == "burn"
    years = method.years or (BURN_YEARS if burns else INDEX_YEARS)
    least = 3 if burns and not method.detrend else _LEAST_TO_FIT
    if least == _LEAST_TO_FIT > years:
        raise InputError(f"A trend or a fit needs {option('years', least)} or more, not {years}.")
    past = state.past_years(state.remaining, years, least)
    totals = past.totals
    if method.detrend:
        totals = detrended(past.years_back, totals, contract.floor)
    first, last = state.remaining.first.year - past.years_back[[-1, 0]]
    used = f"{len(totals)} {'detrended years' if method.detrend else 'years'}, {first} to {last}"
    values = state.index(totals)
    if burns:
        return IndexDistribution(Sample(values), f"burn analysis of {used}", past.notes)
    floor, skewed = float(state.index(contract.floor)), contract.index == "rain"
    fit = fit_distribution(values, floor, method.distribution, skewed)
    return IndexDistribution(fit, f"index modelling of {used}, with {fit.name}", past.notes)
