"""A TOML file of contracts. Terms above the first [[contract]] apply to all of them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from ..engine import InputError
from ..engine.errors import suggestion
from ..engine.toml_files import read_toml
from .contract import Contract
from .terms import Terms


@dataclass(frozen=True)
class Position:
    """A number of one contract, negative if sold, and its station's file if the book names one."""

    contract: Contract
    quantity: float = 1.0
    data: Path | None = None


class _Holding(Terms):
    quantity: float = Field(default=1.0, ge=-1e15, le=1e15, description="10, or -10 if sold")
    data: str | None = Field(default=None, pattern=r"^[^\x00]+$", description='"atlanta.csv"')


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
            positions.append(_position({"name": str(number), **shared, **entry}, path.parent))
        except InputError as error:
            name = f" ({entry['name']!r})" if "name" in entry else ""
            raise InputError(f"{path}, contract {number}{name}: {error}") from None
    return positions


def _position(terms: dict[str, Any], folder: Path) -> Position:
    known = {*Contract.model_fields, *_Holding.model_fields}
    for name in sorted(terms.keys() - known):
        raise InputError(f"Unknown term {name!r}.{suggestion(name, known)}")
    holding = _Holding(**{name: terms.pop(name) for name in _Holding.model_fields if name in terms})
    data = folder / os.path.expanduser(holding.data) if holding.data else None  # noqa: PTH111 (Path's raises)
    return Position(Contract(**terms), holding.quantity, data)
