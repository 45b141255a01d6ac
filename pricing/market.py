"""When a contract is valued, and on what market terms."""

from datetime import date, timedelta
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from ..runtime.options import option
from . import Contract
from .terms import Terms


class Market(Terms):
    """A valuation date, a yearly rate, and a market price of risk or a quote that implies one."""

    as_of: date | None = Field(default=None, description="2016-02-29")
    rate: float = Field(default=0.0, ge=-0.5, lt=1, description="0.03 for 3% a year")
    theta: float | None = Field(default=None, description="0.002")
    quote: float | None = Field(default=None, description="2500, in money")

    @classmethod
    def of(cls, as_of: Any, rate: float, theta: float | None, quote: float | None = None) -> Self:
        """`as_of` may be text."""
        return cls(as_of=as_of, rate=rate, theta=theta, quote=quote)

    def day(self, contract: Contract) -> date:
        """The valuation date. By default it is the day before the period."""
        return self.as_of or contract.period.first - timedelta(1)

    @field_validator("as_of", mode="before")
    @classmethod
    def _is_a_day(cls, given: Any) -> Any:
        # Left alone, pydantic would take a number for seconds since 1970.
        if given is None or isinstance(given, date):
            return given
        try:
            return date.fromisoformat(str(given).strip())
        except ValueError:
            raise ValueError("it should be a day, as YYYY-MM-DD") from None

    @model_validator(mode="after")
    def _theta_or_quote(self) -> Self:
        if self.theta is not None and self.quote is not None:
            theta, quote = option("theta"), option("quote")
            raise ValueError(f"Give {theta} to find a price, or {quote} to find theta, not both.")
        return self
