"""`evoray price`: one contract or a book, by any method."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from ...engine.kernel.compiled import watch_compilation
from ...pricing import Contract, Position, read_book
from ...pricing.index_distribution import from_history
from ...pricing.market import Market
from ...pricing.method import FROM_HISTORY, Method
from ...pricing.price import Price
from ...pricing.record import Standing
from ...pricing.simulation.fitted_model import FittedModel
from ...pricing.simulation.model_paths import from_model
from ...results.price_file import require_free, save_prices
from ...runtime.errors import DataError, InputError, suggestion
from ...runtime.progress import COMPILING, Progress, forwarding_log
from ...weather import Period, Station
from ...weather.source import (
    UnreadData,
    as_keys,
    as_option,
    load_station,
    note_warnings,
    warnings_of,
)
from ..plugins.registry import find_model, installed_models
from ..runs.spec import TRAIN_YEARS, make_spec
from .fitted_model import fit_model, load_fitted_model, settings_for

_OPTIONS = {
    "burn": {"years", "detrend"},
    "index": {"years", "detrend", "distribution"},
    "a model": {"years", "train", "preset", "settings"},
    "a stored run": {"model"},
}


def price(
    data: Any,
    contract: Contract,
    method: Method | str | os.PathLike[str] = "burn",
    *,
    as_of: date | str | None = None,
    rate: float = 0.0,
    theta: float | None = None,
    quote: float | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Price:
    """Value a contract on a station's file, using nothing after `as_of`.

    `data` is a `Station`, or files or a table for `read_station`.
    `method` is "burn", "index", a model's name, a run's folder, or a `Method` with more detail.
    `rate` is yearly and continuous. `theta` is the market price of risk for each point of the
    index; a `quote`, in money, finds it instead. With `out`, the price is stored in that folder,
    for `report`. Bad input raises `InputError` or `DataError`.
    """
    market = Market.of(as_of, rate, theta, quote)
    with _desk(method, out, progress) as desk:
        answer = desk.price(desk.station(data), contract, market)
    if out is not None:
        save_prices(Path(out), [(1.0, answer)], desk.method, market, UnreadData.of(data), None)
    return answer


def price_book(
    book: str | os.PathLike[str],
    data: Any = None,
    method: Method | str | os.PathLike[str] = "burn",
    *,
    as_of: date | str | None = None,
    rate: float = 0.0,
    theta: float | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> list[tuple[Position, Price]]:
    """Value each contract of a TOML book as `price` does. `data` serves those that name none."""
    market, positions, answers = Market.of(as_of, rate, theta), read_book(book), []
    if theta and len(units := sorted({each.contract.points for each in positions})) > 1:
        raise InputError(
            f"--theta is for each point of one index, but {book} has {' and '.join(units)}. Price "
            "them in separate books."
        )
    with _desk(method, out, progress) as desk:
        for position in positions:
            try:
                station = _station_of(position, data, desk)
                answers.append((position, desk.price(station, position.contract, market)))
            except (InputError, DataError) as error:
                raise type(error)(f"{book}, contract {position.contract.name}: {error}") from None
    if out is not None:
        held = [(position.quantity, answer) for position, answer in answers]
        save_prices(Path(out), held, desk.method, market, UnreadData.of(data), Path(book))
    return answers


def _station_of(position: Position, data: Any, desk: "_Desk") -> Station:
    """The book's own files, or else `data`, read by the book's keys."""
    keys = position.reading
    if position.data:
        try:
            return desk.station(UnreadData([*position.data], keys), from_book=True)
        except DataError as error:
            raise DataError(as_keys(str(error))) from None
    if data is None:
        raise InputError('It has no station. Add data = "FILE", or give --data.')
    if not keys:
        return desk.station(data)
    if isinstance(data, Station):
        raise InputError(
            f"It has {next(iter(keys))}, but the station is read already. Give a file."
        )
    data = UnreadData.of(data)
    for key in keys.keys() & data.options.keys():
        if keys[key] != data.options[key]:
            raise InputError(f"It has {key} of its own. Leave out that or {as_option(key)}.")
    return desk.station(UnreadData(data.paths, {**data.options, **keys}))


class _Desk:
    """Prices by one method. Contracts that can share a station or a model do."""

    def __init__(self, method: Method, progress: Progress) -> None:
        self.method, self._progress = method, progress
        self._kind = _kind_of(method)
        self._stations: dict[Any, Station] = {}
        self._models: dict[Any, FittedModel] = {}

    def station(self, data: Any, from_book: bool = False) -> Station:
        key: Any = id(data)
        if isinstance(data, UnreadData):
            named = (each if isinstance(each, str | Path) else id(each) for each in data.paths)
            key = *named, repr(sorted(data.options.items()))
        if key not in self._stations:
            self._stations[key] = station = load_station(data, Progress())
            cautions = warnings_of(station)
            if from_book:
                cautions = [f"{station.name}: {as_keys(text)}" for text in cautions]
            note_warnings(cautions, self._progress)
        return self._stations[key]

    def price(self, station: Station, contract: Contract, market: Market) -> Price:
        method = self.method
        standing = Standing.of(contract, station, market.day(contract))
        if standing.rest is None:
            return Price.settled(standing, market)
        if self._kind in FROM_HISTORY:
            return Price.ahead(standing, from_history(standing, method), market)
        key = station, standing.known.span, contract.temperature
        if key not in self._models:
            self._models[key] = self._fit(standing)
        outlook = from_model(self._models[key], standing, method.paths, method.seed)
        return Price.ahead(standing, outlook, market)

    def _fit(self, standing: Standing) -> FittedModel:
        method, known = self.method, standing.known
        if self._kind == "a stored run":
            return load_fitted_model(Path(method.name), method.model, known)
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
        return fit_model(spec, known, self._progress)


@contextmanager
def _desk(
    method: Method | str | os.PathLike[str],
    out: str | os.PathLike[str] | None,
    progress: Progress | None,
) -> Iterator[_Desk]:
    if out is not None:
        require_free(Path(out))  # before the work, which may be long
    shown = progress or Progress()
    desk = _Desk(method if isinstance(method, Method) else Method(name=os.fspath(method)), shown)
    with watch_compilation(lambda: shown.note(COMPILING)), forwarding_log(shown):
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
