"""A contract's value under a distribution of its index."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from ..runtime.errors import InputError
from ..weather import Floats
from .contract import Contract
from .distributions.families import Law, Outcomes, Sample
from .payoffs import PAYOFFS

LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_FARTHEST = 50  # deviations that a search for θ may move an index by
_NEARLY = 1 - 1e-6


@dataclass(frozen=True)
class Valuation:
    """price = expected_payoff + risk_loading + discounting, all in money.

    The index's figures and `payout_chance` are those of the real world, without θ. `delta` and
    `gamma` are the price's derivatives by a shift of the whole index, for each point.
    """

    expected_index: float
    index_deviation: float
    quantiles: dict[str, float]
    expected_payoff: float
    risk_loading: float
    discounting: float
    price: float
    standard_error: float | None
    payout_chance: float
    delta: float
    gamma: float

    @classmethod
    def of(
        cls, contract: Contract, law: Law, risky: Law, theta: float = 0.0, discount: float = 1.0
    ) -> Self:
        """`risky` is the form of `law` that θ transforms.

        Only what θ changes in it is added to the value under `law`, so that its misfit cancels.
        """
        require_valid(risky, theta, contract.points)
        real = law.outcomes()
        index = contract.rounded(real.values)
        discount = discount if PAYOFFS[contract.payoff].discounted else 1.0
        expected = loaded = _payoff(contract, real)
        greeks, error = _greeks(contract, real, law), _standard_error(contract, law, real, real)
        if theta:
            plain, tilted = risky.outcomes(), risky.outcomes(theta)
            loaded = _loaded(contract, tilted, expected - _payoff(contract, plain))
            greeks += _greeks(contract, tilted, risky) - _greeks(contract, plain, risky)
            error = _standard_error(contract, risky, plain, tilted)
        delta, gamma = greeks
        quantiles = contract.rounded(real.quantiles(np.array(LEVELS))).tolist()
        return cls(
            expected_index=_tidy(real.mean(index)),
            index_deviation=_tidy(real.deviation(index)),
            quantiles=dict(zip(map(str, LEVELS), quantiles, strict=True)),
            expected_payoff=_tidy(expected),
            risk_loading=_tidy(loaded - expected),
            discounting=_tidy(loaded * (discount - 1)),
            price=_tidy(loaded * discount),
            standard_error=error and _tidy(error * discount),
            payout_chance=_tidy(real.mean(contract.pays(index) > 0)),
            delta=float(f"{delta * discount:.6g}"),
            gamma=float(f"{gamma * discount:.6g}"),
        )


def require_valid(law: Law, theta: float, points: str) -> None:
    """Refuse a θ that the law cannot be transformed by."""
    low, high = law.thetas
    deviation = law.outcomes().deviation(law.outcomes().values) if theta else 0
    if deviation:  # far short of where floats fail
        low, high = max(low, -1e6 / deviation), min(high, 1e6 / deviation)
    if theta and not low < theta < high:
        why = ", beyond which too few values would carry the price" * isinstance(law, Sample)
        raise InputError(
            f"--theta {theta:g} is outside the valid range for {law.name}: {low:.6g} to {high:.6g} "
            f"for each point ({points}){why}. Choose a value inside it."
        )


def implied_theta(
    contract: Contract, law: Law, risky: Law, quote: float, discount: float = 1.0
) -> float:
    """The θ at which `Valuation.of` gives the price `quote`. Of several, it is one near 0."""
    discount = discount if PAYOFFS[contract.payoff].discounted else 1.0
    plain = risky.outcomes()
    misfit = _payoff(contract, law.outcomes()) - _payoff(contract, plain)

    def excess(theta: float) -> float:
        return discount * _loaded(contract, risky.outcomes(theta), misfit) - quote

    seen = [excess(0.0)]
    if abs(seen[0]) <= 1e-9 * max(abs(quote), contract.tick):
        return 0.0
    if deviation := plain.deviation(plain.values):
        low, high = np.clip(risky.thetas, -_FARTHEST / deviation, _FARTHEST / deviation) * _NEARLY
        last = {-1: 0.0, 1: 0.0}
        for reach in 2.0 ** np.arange(-6, 7) / deviation:
            for side, theta in ((1, min(reach, high)), (-1, max(-reach, low))):
                seen.append(excess(theta))
                if seen[-1] * seen[0] <= 0:
                    return scipy.optimize.brentq(excess, last[side], theta, xtol=1e-12 / deviation)
                last[side] = theta
    raise InputError(
        f"No market price of risk gives the quote {quote:g}. Under {risky.name}, prices run from "
        f"{min(seen) + quote:.6g} to {max(seen) + quote:.6g}. A quote is money, which is points "
        f"times the tick ({contract.tick:g})."
    )


def _payoff(contract: Contract, outcomes: Outcomes) -> float:
    return outcomes.mean(contract.pays(contract.rounded(outcomes.values)))


def _loaded(contract: Contract, tilted: Outcomes, misfit: float) -> float:
    """The expected payoff plus `misfit`, but no more or less than the contract can pay."""
    money = contract.pays(contract.rounded(tilted.values))
    return float(np.clip(tilted.mean(money) + misfit, money.min(), money.max()))


def _greeks(contract: Contract, outcomes: Outcomes, law: Law) -> Floats:
    """Central differences. A sample's step grows as it gets smaller, to smooth over its gaps."""
    share = law.size**-0.2 if isinstance(law, Sample) else 0.05
    step = max(share * outcomes.deviation(outcomes.values), 1e-3)
    down, here, up = (contract.pays(outcomes.values + shift) for shift in (-step, 0, step))
    bend = up - 2 * here + down
    bend[np.abs(bend) < 1e-12 * np.abs(here).max()] = 0  # rounding error is no curvature
    return np.array([outcomes.mean(up - down) / (2 * step), outcomes.mean(bend) / step**2])


def _standard_error(
    contract: Contract, law: Law, plain: Outcomes, tilted: Outcomes
) -> float | None:
    """That of a mean over the law's years or paths, weighted as θ weights them."""
    if law.size < 2:
        return None
    money = contract.pays(contract.rounded(tilted.values))
    if isinstance(law, Sample):
        terms = tilted.chances * (money - tilted.mean(money))
        return float(np.sqrt((terms**2).sum() * law.size / (law.size - 1)))
    # A shift of s deviations inherits the error of the fitted variance too.
    shift = (tilted.mean(tilted.values) - plain.mean(plain.values)) / plain.deviation(plain.values)
    return tilted.deviation(money) * float(np.sqrt((1 + 2 * shift**2) / law.size))


def _tidy(value: float) -> float:
    return float(f"{round(value, 12):.12g}") + 0.0
