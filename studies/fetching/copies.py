"""A station's kept copy: when it serves, and what may replace it."""

import os
import tempfile
import time
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from ...runtime.errors import DataError, InputError
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.files import write_atomically
from ...weather import read_station
from .cities import City, find_city
from .errors import FetchError

NOAA = "https://www.ncei.noaa.gov/pub/data/ghcn/daily"
_FRESH_HOURS = 24
_CURRENT_DAYS = 14
_MEASURES = {"rain": ("prcp_mm",), "temperature": ("tmax_c", "tmin_c", "tavg_c")}


@dataclass(frozen=True)
class _Record:
    """Whose a file is, and its first and last day with each measure."""

    station_id: str | None
    spans: dict[str, tuple[date, date]]

    @property
    def last(self) -> date:
        return max(last for _, last in self.spans.values())


def fetch(
    station: str,
    out: str | os.PathLike[str] | None = None,
    *,
    refresh: bool = False,
    offline: bool = False,
    base_url: str | None = None,
    timeout: float = 30.0,
    retries: int = 3,
    progress: Progress | None = None,
) -> Path:
    """Download a NOAA GHCN-Daily station, by id or city, and give the path of its file.

    `out` is a folder or a `.dly` file; by default, $EVORAY_CACHE or the user's cache folder. A copy
    less than a day old is used again, unless `refresh`. With `offline`, a copy of any age is.
    `base_url` defaults to $EVORAY_GHCN_URL, then to NOAA's. `timeout` is in seconds of silence.

    A download replaces the copy only once it has been read as this station's record. Otherwise
    this raises `FetchError`, or `InputError` for a bad name, id or option: it never falls back on
    an old copy.
    """
    city, progress = find_city(station), progress or Progress()
    _check_options(refresh, offline, timeout, retries)
    url = f"{_base(base_url)}/all/{city.station_id}.dly"
    path = _place(city, out)
    kept = _kept(path, city, progress)
    if kept and not refresh:
        saved = path.stat().st_mtime
        if offline or -60 < time.time() - saved < _FRESH_HOURS * 3600:
            rule = f"It is renewed after {_FRESH_HOURS} hours, or with --refresh."
            progress.note(
                f"Using the copy saved on {datetime.fromtimestamp(saved):%Y-%m-%d at %H:%M}. "
                + ("It is not renewed, because of --offline." if offline else rule)
            )
            _describe(city, kept, progress)
            return path
    if offline:
        raise InputError(f"There is no usable copy at {path}. Fetch it once without --offline.")
    try:
        with stop_on_signals():
            record = _renew(path, url, city, kept, timeout, retries, progress)
    except (FetchError, InputError) as error:
        if not kept:
            raise
        raise type(error)(
            f"{error} The old copy, {path}, is intact and ends on {kept.last}; --offline uses it."
        ) from None
    _describe(city, record, progress)
    return path


def _check_options(refresh: bool, offline: bool, timeout: float, retries: int) -> None:
    if refresh and offline:
        raise InputError("--refresh downloads and --offline does not. Give one of them.")
    if not 0 < timeout <= 3600:
        raise InputError(
            f"--timeout {timeout:g} is not valid. Give seconds up to 3600, such as 30."
        )
    if retries < 0:
        raise InputError(f"--retries {retries} is not valid. Give 0 or more.")


def _base(given: str | None) -> str:
    # An empty setting is a mistake, and no reason to call on NOAA in place of a mirror.
    text = (os.environ.get("EVORAY_GHCN_URL", NOAA) if given is None else given).strip()
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or "?" in text or "#" in text:
        raise InputError(
            f"{'EVORAY_GHCN_URL' if given is None else '--base-url'} is not the web address of a "
            f"folder. Give one such as {NOAA}."
        )
    return text.rstrip("/").removesuffix("/all")


def _place(city: City, out: str | os.PathLike[str] | None) -> Path:
    from platformdirs import user_cache_path

    chosen = out or os.environ.get("EVORAY_CACHE") or user_cache_path("evoray") / "stations"
    path = Path(os.path.expanduser(chosen))  # noqa: PTH111 (Path's raises)
    if not path.is_dir():
        if out and path.suffix.lower() == ".dly":
            return path
        if path.exists() or path.suffix.lower() in (".csv", ".txt", ".gz", ".xlsx", ".parquet"):
            raise InputError(
                f"{path} is neither a folder nor a .dly file, NOAA's form. Give one of those as "
                "--out; `evoray data FILE --to-csv PATH` then makes a CSV file."
            )
    return path / f"{city.name}.dly"


def _kept(path: Path, city: City, progress: Progress) -> _Record | None:
    if not path.exists():
        return None
    try:
        record = _read(path)
    except DataError as error:
        progress.note(f"The kept copy is of no use: {error}")
        return None
    if record.station_id != city.station_id:
        raise InputError(
            f"{path} holds {record.station_id or 'other data'}, not {city.station_id}, and would "
            "be lost. Move it, or give another --out."
        )
    return record


def _renew(
    path: Path,
    url: str,
    city: City,
    kept: _Record | None,
    timeout: float,
    retries: int,
    progress: Progress,
) -> _Record:
    from .transfer import download, shown

    path.parent.mkdir(parents=True, exist_ok=True)
    progress.note(f"Downloading {shown(url)}")
    content = download(url, timeout, retries, progress)
    with tempfile.TemporaryDirectory(prefix="evoray-") as folder:
        trial = Path(folder, path.name)
        write_atomically(trial, content, durable=False)
        try:
            record = _read(trial)
        except DataError as error:
            reason = str(error).replace(str(trial), shown(url))
            raise FetchError(f"The download is not a station's record: {reason}") from None
    if record.station_id != city.station_id:
        raise FetchError(
            f"{shown(url)} holds {record.station_id or 'data with no station id'}, not "
            f"{city.station_id}. Check --base-url."
        )
    if kept and record.last < kept.last:
        raise FetchError(
            f"{shown(url)} ends on {record.last}, so it is cut short or out of date. To take it "
            "all the same, delete the old copy."
        )
    write_atomically(path, content)
    return record


def _read(path: Path) -> _Record:
    station = read_station(path)
    days, spans = station.span.days(), {}
    for measure, variables in _MEASURES.items():
        seen = days[~np.isnan([station.values(each) for each in variables]).all(axis=0)]
        if len(seen):
            spans[measure] = seen[0].item(), seen[-1].item()
    return _Record(station.origins[0].station_id, spans)


def _describe(city: City, record: _Record, progress: Progress) -> None:
    about = ", ".join(each for each in (city.site, city.station_id) if each not in ("", city.name))
    spans = ", ".join(f"{name} {first} to {last}" for name, (first, last) in record.spans.items())
    progress.note(f"{city.name}{f' ({about})' if about else ''}: {spans}.")
    for measure, (_, last) in record.spans.items():
        if (days := (date.today() - last).days) > _CURRENT_DAYS:
            progress.note(f"Caution: it has no {measure} for the last {days:,} days.")
