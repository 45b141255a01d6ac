"""A TOML file of contracts. Terms above the first [[contract]] apply to all of them."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ..runtime.errors import InputError
from ..runtime.options import file_keys, option
from ..storage.objects import address_of
from ..storage.toml.reader import read_toml
from .contract import Contract
from .terms import QuoteIn, Terms, require_known

_Path = Annotated[str, Field(pattern=r"^[^\x00]+$")]


@dataclass(frozen=True)
class Position:
    """A quantity of one contract, which is negative if it is sold.

    `data` and `reading` hold the files and the options of `read_station` that the book gives.
    `quote` is a market price that implies this contract's θ.
    """

    contract: Contract
    quantity: float = 1.0
    data: tuple[Path, ...] = ()
    reading: dict[str, Any] = field(default_factory=dict, hash=False)
    quote: float | None = None
    quote_in: QuoteIn | None = None


class _Holding(Terms):
    quantity: float = Field(default=1.0, ge=-1e15, le=1e15, description="10, or -10 if sold")
    quote: float | None = Field(default=None, description="2500")
    quote_in: QuoteIn | None = Field(default=None, description="money or points")
    data: _Path | Annotated[list[_Path], Field(min_length=1)] | None = Field(
        default=None, description='"atlanta.csv", or ["rain.txt", "temperature.txt"]'
    )
    station: str | int | None = Field(default=None, description='"USW00013874"')
    units: str | list[str] | None = Field(default=None, description='"in,F"')
    date_format: str | None = Field(default=None, description='"dmy"')
    column: str | list[str] | dict[str, str | int] | None = Field(
        default=None, description='{ prcp = "Rain", date = 1 }'
    )
    missing: str | int | float | list[str | int | float] | None = Field(
        default=None, description='["-9999", "M"]'
    )
    zero: str | int | float | list[str | int | float] | None = Field(
        default=None, description='["-1", "Tr"]'
    )
    encoding: str | None = Field(default=None, description='"cp1251"')
    overlap: str | None = Field(default=None, description='"last"')


_KEYS = {*Contract.model_fields, *_Holding.model_fields}
_FOR_THE_WHOLE_BOOK = {
    "as_of": "valuation date",
    "method": "method",
    "rate": "interest rate",
    "theta": "market price of risk",
}


def read_book(path: str | os.PathLike[str]) -> list[Position]:
    """Read and check a book. Errors name the file and the contract."""
    path = Path(path)
    shared = read_toml(path, "book")
    entries = shared.pop("contract", None)
    if not (entries and isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
        raise InputError(
            f"{path} has no contracts. Start each with a line [[contract]], in double brackets."
        )
    positions = []
    for number, entry in enumerate(entries, 1):
        try:
            with file_keys(_KEYS):
                positions.append(_position({"name": str(number), **shared, **entry}, path.parent))
        except InputError as error:
            name = f" ({entry['name']!r})" if "name" in entry else ""
            raise InputError(f"{path}, contract {number}{name}: {error}") from None
    return positions


def _position(terms: dict[str, Any], folder: Path) -> Position:
    for name, what in _FOR_THE_WHOLE_BOOK.items():
        if name in terms:
            raise InputError(f"A book has one {what}. Give it as {option(name)}, not here.")
    require_known(terms, _KEYS)
    holding = _Holding(**{name: terms.pop(name) for name in _Holding.model_fields if name in terms})
    texts = [holding.data] if isinstance(holding.data, str) else holding.data or []
    paths = map(os.path.expanduser, texts)  # Path's own may raise
    data = tuple(Path(path) if address_of(path) else folder / path for path in paths)
    reading = holding.model_dump(
        exclude={"quantity", "quote", "quote_in", "data"}, exclude_none=True
    )
    if holding.station is not None:
        reading["station"] = str(holding.station)
    quote_in = None if holding.quote is None else holding.quote_in  # it may be set for all
    return Position(Contract(**terms), holding.quantity, data, reading, holding.quote, quote_in)
