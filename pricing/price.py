"""A price with all that stands behind it, and burn analysis beside it."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from ..runtime.errors import DataError
from ..storage.documents import json_safe, with_header
from ..weather.source import reading_of
from . import Contract
from .distributions.families import Law, Sample
from .distributions.fitting import for_risk
from .index_distribution import Outlook, from_history
from .market import Market
from .method import Method
from .record import Standing
from .valuation import Valuation, implied_theta

_MOST_OUTCOMES = 500


@dataclass(frozen=True)
class Grounds:
    """What a stored price adds for its report: the data that was known, and the distributions.

    Those are equally likely values of `index`, each with its `payoff`, without θ.
    """

    data: dict[str, Any]
    outcomes: dict[str, list[float]]
    burn_outcomes: dict[str, list[float]] | None

    @classmethod
    def of(cls, standing: Standing, law: Law, burn: Law | None = None) -> Self:
        known, contract = standing.known, standing.contract
        data = {"station": known.name, "source": known.source, "sha256": known.sha256}
        past = None if burn is None else _outcomes(contract, burn)
        return cls(data | reading_of(known), _outcomes(contract, law), past)


@dataclass(frozen=True)
class Price(Valuation):
    """A valuation of `contract` on the evening of `as_of`.

    `burn` is that of ten years' burn analysis without θ, or None if the record cannot give one.
    """

    contract: Contract
    station: str
    as_of: str
    status: Literal["ahead", "running", "settled"]
    index_so_far: float | None
    basis: str
    preset: str | None
    rate: float
    theta: float
    burn: Valuation | None
    notes: list[str]
    grounds: Grounds = field(repr=False)

    @classmethod
    def ahead(cls, standing: Standing, outlook: Outlook, market: Market) -> Self:
        """Value a contract that has days to come."""
        contract, law, notes = standing.contract, outlook.law, list(outlook.notes)
        days = (contract.period.last - standing.as_of).days
        discount, risky, theta = math.exp(-market.rate * days / 365), law, market.theta or 0.0
        if theta or market.quote is not None:
            risky, note = for_risk(law, float(standing.index(contract.floor)))
            notes.append(note)
        if market.quote is not None:
            theta = implied_theta(contract, law, risky, market.quote, discount)
        if standing.known.span.last < standing.as_of:
            notes.append(f"The data ends on {standing.known.span.last}, before the valuation date.")
        value = Valuation.of(contract, law, risky, theta, discount)
        tilted = risky.outcomes(theta)
        if (share := tilted.mean(tilted.values < standing.index(contract.floor) - 1e-6)) > 0.01:
            notes.append(
                f"Caution: under {risky.name}{' and this theta' * bool(theta)}, {share:.0%} of the "
                "outcomes lie below the least that the index can be."
            )
        try:
            past = from_history(standing, Method())
            burn = Valuation.of(contract, past.law, past.law, discount=discount)
            notes += [f"Burn analysis: {note}" for note in past.notes if note not in notes]
            notes += _cautions(value, burn, past.law.size)
        except DataError as error:
            burn = past = None
            notes.append(f"No burn analysis stands beside it. {error}")
        running = standing.as_of >= contract.period.first
        return cls(
            **asdict(value),
            **_about(standing, market),
            status="running" if running else "ahead",
            index_so_far=_so_far(standing) if running else None,
            basis=outlook.basis,
            preset=outlook.preset,
            theta=theta,
            burn=burn,
            notes=notes,
            grounds=Grounds.of(standing, law, past and past.law),
        )

    @classmethod
    def settled(cls, standing: Standing, market: Market) -> Self:
        """What a contract whose period is over has paid."""
        law = Sample(standing.index(np.zeros(1)))
        value = Valuation.of(standing.contract, law, law)
        ignored = market.theta or market.quote is not None
        return cls(
            **asdict(replace(value, standard_error=0.0, delta=0.0, gamma=0.0)),
            **_about(standing, market),
            status="settled",
            index_so_far=value.expected_index,
            basis="settlement",
            preset=None,
            theta=0.0,
            burn=None,
            notes=["The contract has settled, so it has no price of risk."] * bool(ignored),
            grounds=Grounds.of(standing, law),
        )

    def as_json(self) -> dict[str, Any]:
        """What `evoray price --json` prints."""
        contract, index = self.contract, self.contract.temperature
        terms = contract.model_dump(mode="json")
        if index and contract.floor == 0:
            terms["base"] = index.base
        units = {"unit": contract.points, "currency": contract.currency}
        fields = vars(self) | {"contract": terms, "burn": self.burn and asdict(self.burn)}
        del fields["grounds"]
        return json_safe(with_header("price", {**units, **fields}))


def _outcomes(contract: Contract, law: Law) -> dict[str, list[float]]:
    """A small sample whole, and of any other law the middles of equal shares of its chance."""
    values, chances = law.outcomes()
    if len(values) > _MOST_OUTCOMES:
        levels = (np.arange(_MOST_OUTCOMES) + 0.5) / _MOST_OUTCOMES
        values = values[np.searchsorted(np.cumsum(chances), levels)]
    index = contract.rounded(values)
    return {"index": index.round(6).tolist(), "payoff": contract.pays(index).round(6).tolist()}


def _cautions(value: Valuation, burn: Valuation, years: int) -> list[str]:
    """Say where a method departs far from the last years. No standard error shows that."""
    error = burn.index_deviation / math.sqrt(years - 1)
    doubts = []
    if abs(value.expected_index - burn.expected_index) > 3 * error + 1e-6:
        doubts.append("its expected index is over three standard errors from theirs")
    if value.index_deviation < burn.index_deviation / 2:
        doubts.append("its spread is under half of theirs")
    if value.index_deviation > 3 * burn.index_deviation + 1e-6:
        doubts.append("its spread is over three times theirs")
    text = f"Caution: against the last {years} years, {' and '.join(doubts)}."
    return [f"{text} Backtest this method before you rely on it."] if doubts else []


def _about(standing: Standing, market: Market) -> dict[str, Any]:
    return {
        "contract": standing.contract,
        "station": standing.known.name,
        "as_of": str(standing.as_of),
        "rate": market.rate,
    }


def _so_far(standing: Standing) -> float:
    """For PAC it is the mean of the days that have passed."""
    passed = (standing.as_of - standing.contract.period.first).days + 1
    return round(standing.so_far / (passed if standing.contract.index == "pac" else 1), 9)
