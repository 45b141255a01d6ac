"""What is expected of a contract's index, and the two ways to tell that from past years alone."""

from dataclasses import dataclass
from typing import NamedTuple

from ..runtime.errors import InputError
from ..weather import Floats
from .distributions.families import Law, Sample
from .distributions.fitting import fitted
from .method import BURN_YEARS, INDEX_YEARS, Method
from .record import Standing, detrended

_LEAST_TO_FIT = 5


class Totals(NamedTuple):
    """Each path's total of the days to come, and how many of them were drawn from past years."""

    values: Floats
    notes: list[str]
    history_days: float = 0


@dataclass(frozen=True)
class Outlook:
    """The index's distribution, a phrase for its source, and what else a user should know.

    `history_share` is the part of the days to come that a model left to draws from past years.
    """

    law: Law
    basis: str
    notes: list[str]
    history_share: float = 0.0
    preset: str | None = None


def from_history(standing: Standing, method: Method) -> Outlook:
    """Burn analysis or index modelling, of the days that are still to come."""
    assert standing.rest is not None
    contract, burns = standing.contract, method.name == "burn"
    years = method.years or (BURN_YEARS if burns else INDEX_YEARS)
    least = 3 if burns and not method.detrend else _LEAST_TO_FIT
    if least == _LEAST_TO_FIT > years:
        raise InputError(f"A trend or a distribution needs --years {least} or more, not {years}.")
    past = standing.past_years(standing.rest, years, least)
    totals = detrended(past.back, past.totals, contract.floor) if method.detrend else past.totals
    first, last = (standing.rest.first.year - back for back in (past.back[-1], past.back[0]))
    span = f"{len(totals)} {'detrended ' * method.detrend}years, {first} to {last}"
    if burns:
        return Outlook(Sample(standing.index(totals)), f"burn analysis of {span}", past.notes)
    floor, skewed = float(standing.index(contract.floor)), contract.index == "rain"
    law = fitted(standing.index(totals), floor, method.distribution, skewed)
    return Outlook(law, f"index modelling of {span}, with {law.name}", past.notes)
