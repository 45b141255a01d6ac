"""`price.json`: a price or a book with all that its report needs."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ..engine.checkpoint import CURRENT
from ..pricing.method import Method
from ..pricing.price import Market, Price
from ..runtime.errors import InputError
from ..runtime.options import option
from ..storage.documents import json_bytes, read_document, with_header
from ..storage.files import write_atomically
from ..storage.folders import locked
from ..weather.source import UnreadData
from .journal import JOURNAL_FILE
from .run import RESULT_FILE, versions

PRICE_FILE = "price.json"


def require_free(folder: Path) -> None:
    """Refuse a folder that holds other work. An earlier price may be replaced."""
    fix = f"Choose another {option('out')}."
    if any((folder / name).exists() for name in (RESULT_FILE, CURRENT, JOURNAL_FILE)):
        raise InputError(f"{folder} holds a run or a sweep. {fix}")
    if (folder / PRICE_FILE).exists():
        read_document(folder / PRICE_FILE, "prices", fix)


def save_prices(
    folder: Path,
    positions: Sequence[tuple[float, Price]],
    method: Method,
    market: Market,
    data: UnreadData,
    book: Path | None,
) -> None:
    """Store prices, each with its quantity, and the request. `data` is what the caller gave."""
    contracts = [
        {"quantity": quantity, **price.as_json(), **asdict(price.provenance)}
        for quantity, price in positions
    ]
    asked = {
        "book": book and str(book),
        "data": data.files,
        "reading": data.spelt_options,
        "method": method.model_dump(mode="json"),
        "market": market.model_dump(mode="json"),
    }
    document = with_header("prices", {**asked, "contracts": contracts, "versions": versions()})
    with locked(folder):
        require_free(folder)
        write_atomically(folder / PRICE_FILE, json_bytes(document))
