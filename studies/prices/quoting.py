"""`evoray price`: one contract or a book, by any method."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from ...pricing import Contract, Position, read_book
from ...pricing.contract_state import ContractState
from ...pricing.index_distribution import from_history
from ...pricing.method import FROM_HISTORY, Method
from ...pricing.price import Market, Price
from ...pricing.simulation.model_paths import from_model
from ...pricing.simulation.paths import FittedModel
from ...results.price_file import require_free, save_prices
from ...runtime.errors import EvorayError, InputError, suggestion
from ...runtime.options import arguments_of, file_keys, option
from ...runtime.progress import Progress
from ...weather import Period, Station
from ...weather.source import READ_OPTIONS, UnreadData, load_station, note_warnings, warnings_of
from ..plugins.registry import find_model, installed_models
from ..runs.evolution import engine_notes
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
    with _pricer(method, out, progress) as pricer:
        answer = pricer.price(pricer.station(data), contract, market)
    if out is not None:
        save_prices(Path(out), [(1.0, answer)], pricer.method, market, UnreadData.of(data), None)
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
            f"{option('theta')} is for each point of one index, but {book} has "
            f"{' and '.join(units)}. Price them in separate books."
        )
    with _pricer(method, out, progress) as pricer:
        for position in positions:
            try:
                station = _station_of(position, data, pricer)
                answers.append((position, pricer.price(station, position.contract, market)))
            except EvorayError as error:
                raise type(error)(f"{book}, contract {position.contract.name}: {error}") from None
    if out is not None:
        held = [(position.quantity, answer) for position, answer in answers]
        save_prices(Path(out), held, pricer.method, market, UnreadData.of(data), Path(book))
    return answers


def _station_of(position: Position, data: Any, pricer: "_Pricer") -> Station:
    """The book's own files, or else `data`, read by the book's keys."""
    keys = position.reading
    if position.data:
        with file_keys({"data", *READ_OPTIONS}):
            return pricer.station(UnreadData([*position.data], keys), from_book=True)
    if data is None:
        raise InputError(f'It has no station. Add data = "FILE", or give {option("data")}.')
    if not keys:
        return pricer.station(data)
    if isinstance(data, Station):
        raise InputError(f"It has `{next(iter(keys))}`, which needs a file, not a Station.")
    data = UnreadData.of(data)
    for key in keys.keys() & data.options.keys():
        if keys[key] != data.options[key]:
            raise InputError(f"It has its own `{key}`. Leave out that key or {option(key)}.")
    with file_keys(keys):
        return pricer.station(UnreadData(data.paths, {**data.options, **keys}))


class _Pricer:
    """Prices by one method. Contracts share a station or a fitted model where they can."""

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
            warnings = warnings_of(station)
            if from_book:
                warnings = [f"{station.name}: {text}" for text in warnings]
            note_warnings(warnings, self._progress)
        return self._stations[key]

    def price(self, station: Station, contract: Contract, market: Market) -> Price:
        method = self.method
        state = ContractState.of(contract, station, market.day(contract))
        if state.remaining is None:
            return Price.settled(state, market)
        if self._kind in FROM_HISTORY:
            return Price.ahead(state, from_history(state, method), market)
        key = station, state.known.span, contract.temperature
        if key not in self._models:
            self._models[key] = self._fit(state)
        estimate = from_model(self._models[key], state, method.paths, method.seed)
        return Price.ahead(state, estimate, market)

    def _fit(self, state: ContractState) -> FittedModel:
        method, known = self.method, state.known
        if self._kind == "a stored run":
            return load_fitted_model(Path(method.name), method.model, known)
        model = find_model(method.name)
        if not model.forecasts:
            raise InputError(
                f"{model.name} forecasts no weather. Choose another {option('method')}."
            )
        train = Period.parse(method.train, option("train")) if method.train else None
        if train and train.last > state.as_of:
            raise InputError(
                f"{option('train', str(train))} ends after the valuation date {state.as_of}. End "
                "it by then."
            )
        train = train or known.span.last_years(method.years or TRAIN_YEARS)
        settings = settings_for(model, state.contract) | method.settings
        spec = make_spec(model, method.preset, settings, method.seed, train, None)
        return fit_model(spec, known, self._progress)


@contextmanager
def _pricer(
    method: Method | str | os.PathLike[str],
    out: str | os.PathLike[str] | None,
    progress: Progress | None,
) -> Iterator[_Pricer]:
    if out is not None:
        require_free(Path(out))  # before the work, which may be long
    shown = progress or Progress()
    method = method if isinstance(method, Method) else Method(name=os.fspath(method))
    with arguments_of("Method", Method.model_fields), engine_notes(shown):
        yield _Pricer(method, shown)


def _kind_of(method: Method) -> str:
    """The method's key in `_OPTIONS`. An option that would have no effect is refused."""
    name, names = method.name, [*FROM_HISTORY, *installed_models()]
    if name in FROM_HISTORY:
        kind = name
    elif name in names or (":" in name and not os.path.exists(name)):  # noqa: PTH110 (Path's raises)
        kind = "a model"
    elif os.path.exists(name):  # noqa: PTH110
        kind = "a stored run"
    else:
        raise InputError(
            f"{name!r} is not a method, a model or a run's folder.{suggestion(name, names)}"
        )
    for field in sorted(set().union(*_OPTIONS.values()) - _OPTIONS[kind]):
        if getattr(method, field):
            raise InputError(f"{option(field)} does nothing for {kind}. Leave it out.")
    if method.train and method.years:
        raise InputError(f"Give {option('train')} or {option('years')}, not both.")
    return kind
