"""`evoray price`: one contract or a book, by any method."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from ...engine import InputError
from ...engine.compiled import watch_compilation
from ...engine.errors import suggestion
from ...pricing import Contract, Position, read_book
from ...pricing.record import Standing
from ...weather import DataError, Period, Station, read_station
from ..models import find_model, installed_models
from ..progress import COMPILING, Progress, relaying_log
from ..spec import TRAIN_YEARS, make_spec
from .answer import Price
from .fitted_model import FittedModel, settings_for
from .market import Market
from .method import FROM_HISTORY, Method
from .outlook import from_history
from .simulation import from_model

Source = Station | str | os.PathLike[str]

_OPTIONS = {
    "burn": {"years", "detrend"},
    "index": {"years", "detrend", "distribution"},
    "a model": {"years", "train", "preset", "settings"},
    "a stored run": {"model"},
}


def price(
    data: Source,
    contract: Contract,
    method: Method | str | os.PathLike[str] = "burn",
    *,
    as_of: date | str | None = None,
    rate: float = 0.0,
    theta: float | None = None,
    quote: float | None = None,
    progress: Progress | None = None,
) -> Price:
    """Value a contract on a station's file, using nothing after `as_of`.

    `method` is "burn", "index", a model's name, a run's folder, or a `Method` with more detail.
    `rate` is yearly and continuous. `theta` is the market price of risk for each point of the
    index; a `quote`, in money, finds it instead. Bad input raises `InputError` or `DataError`.
    """
    market = Market.of(as_of, rate, theta, quote)
    with _desk(method, progress) as desk:
        return desk.price(data, contract, market)


def price_book(
    book: str | os.PathLike[str],
    data: Source | None = None,
    method: Method | str | os.PathLike[str] = "burn",
    *,
    as_of: date | str | None = None,
    rate: float = 0.0,
    theta: float | None = None,
    progress: Progress | None = None,
) -> list[tuple[Position, Price]]:
    """Value each contract of a TOML book as `price` does. `data` serves those that name none."""
    market, positions, answers = Market.of(as_of, rate, theta), read_book(book), []
    if theta and len(units := sorted({each.contract.points for each in positions})) > 1:
        raise InputError(
            f"--theta is for each point of one index, but {book} has {' and '.join(units)}. Price "
            "them in separate books."
        )
    with _desk(method, progress) as desk:
        for position in positions:
            try:
                if (source := position.data or data) is None:
                    raise InputError('It has no station. Add data = "FILE", or give --data.')
                answers.append((position, desk.price(source, position.contract, market)))
            except (InputError, DataError) as error:
                raise type(error)(f"{book}, contract {position.contract.name}: {error}") from None
    return answers


class _Desk:
    """Prices by one method. Contracts that can share a station or a model do."""

    def __init__(self, method: Method, progress: Progress) -> None:
        self._method, self._progress = method, progress
        self._kind = _kind_of(method)
        self._stations: dict[Any, Station] = {}
        self._models: dict[Any, FittedModel] = {}

    def price(self, data: Source, contract: Contract, market: Market) -> Price:
        if data not in self._stations:
            self._stations[data] = data if isinstance(data, Station) else read_station(data)
        method = self._method
        standing = Standing.of(contract, self._stations[data], market.day(contract))
        if standing.rest is None:
            return Price.settled(standing, market)
        if self._kind in FROM_HISTORY:
            return Price.ahead(standing, from_history(standing, method), market)
        key = data, standing.known.span, contract.temperature
        if key not in self._models:
            self._models[key] = self._fit(standing)
        outlook = from_model(self._models[key], standing, method.paths, method.seed)
        return Price.ahead(standing, outlook, market)

    def _fit(self, standing: Standing) -> FittedModel:
        method, known = self._method, standing.known
        if self._kind == "a stored run":
            return FittedModel.from_run(Path(method.name), method.model, known)
        model = find_model(method.name)
        if not model.forecasts:
            raise InputError(f"{model.name} forecasts no weather. Choose another --method.")
        train = Period.parse(method.train) if method.train else None
        if train and train.last > standing.as_of:
            raise InputError(
                f"--train {train} ends after the valuation date {standing.as_of}. End it by then."
            )
        train = train or known.span.last_years(method.years or TRAIN_YEARS)
        settings = settings_for(model, standing.contract) | method.settings
        spec = make_spec(model, method.preset, settings, method.seed, train, None)
        return FittedModel.on_the_spot(spec, known, self._progress)


@contextmanager
def _desk(method: Method | str | os.PathLike[str], progress: Progress | None) -> Iterator[_Desk]:
    shown = progress or Progress()
    desk = _Desk(method if isinstance(method, Method) else Method(name=os.fspath(method)), shown)
    with watch_compilation(lambda: shown.note(COMPILING)), relaying_log(shown):
        yield desk


def _kind_of(method: Method) -> str:
    """A key of `_OPTIONS`. An option that would do nothing is refused."""
    name, names = method.name, [*FROM_HISTORY, *installed_models()]
    if name in FROM_HISTORY:
        kind = name
    elif name in names or (":" in name and not os.path.exists(name)):  # noqa: PTH110 (Path's raises)
        kind = "a model"
    elif os.path.exists(name):  # noqa: PTH110
        kind = "a stored run"
    else:
        raise InputError(
            f"--method {name!r} is no method, model or run's folder.{suggestion(name, names)}"
        )
    for option in sorted(set().union(*_OPTIONS.values()) - _OPTIONS[kind]):
        if getattr(method, option):
            spelt = "set" if option == "settings" else option
            raise InputError(f"--{spelt} does nothing when the method is {kind}. Leave it out.")
    if method.train and method.years:
        raise InputError("Give --train or --years, not both.")
    return kind
