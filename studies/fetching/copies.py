"""A station's local copy: when it is reused, and which downloads may replace it."""

import os
import tempfile
import time
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from platformdirs import user_cache_path

from ...runtime.errors import DataError, FetchError, InputError
from ...runtime.options import option
from ...runtime.progress import Progress
from ...runtime.signals import stop_on_signals
from ...storage.files import write_atomically
from ...storage.objects import require_local
from ...weather import read_station
from ...weather.reading.providers.profile import Effect
from .cities import City, find_city

NOAA = "https://www.ncei.noaa.gov/pub/data/ghcn/daily"
_FRESH_HOURS = 24
_CURRENT_DAYS = 14
_UNMEASURED = (Effect.UNREPORTED, Effect.PRESUMED)
_MEASURES = {"rain": ("prcp_mm",), "temperature": ("tmax_c", "tmin_c", "tavg_c")}


@dataclass(frozen=True)
class _Summary:
    """A file's station, and its first and last day with each measure.

    `notes` count the zeros of rain that nobody measured.
    """

    station_id: str | None
    spans: dict[str, tuple[date, date]]
    notes: list[str]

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
    url = f"{_base_url(base_url)}/all/{city.station_id}.dly"
    path = _destination(city, out)
    cached = _read_cached(path, city, progress)
    if cached and not refresh:
        saved = path.stat().st_mtime
        if offline or -60 < time.time() - saved < _FRESH_HOURS * 3600:
            rule = f"It is renewed after {_FRESH_HOURS} hours, or with {option('refresh', True)}."
            progress.note(
                f"Using the copy saved on {datetime.fromtimestamp(saved):%Y-%m-%d at %H:%M}. "
                + (f"It is not renewed, because of {option('offline', True)}." if offline else rule)
            )
            _describe(city, cached, progress)
            return path
    if offline:
        raise InputError(f"No usable copy is at {path}. Fetch without {option('offline')}.")
    from .transfer import download, redacted

    try:
        with stop_on_signals():
            path.parent.mkdir(parents=True, exist_ok=True)
            progress.note(f"Downloading {redacted(url)}")
            content = download(url, timeout, retries, progress)
            summary = _check_download(content, redacted(url), city, cached)
            write_atomically(path, content)
    except (FetchError, InputError) as error:
        if not cached:
            raise
        raise type(error)(
            f"{error} The old copy, {path}, is intact and ends on {cached.last}; "
            f"{option('offline', True)} uses it."
        ) from None
    _describe(city, summary, progress)
    return path


def _check_options(refresh: bool, offline: bool, timeout: float, retries: int) -> None:
    if refresh and offline:
        raise InputError(f"Give either {option('refresh')} or {option('offline')}, not both.")
    if not 0 < timeout <= 3600:
        raise InputError(f"{option('timeout', timeout)} is not valid. Give up to 3600 seconds.")
    if retries < 0:
        raise InputError(f"{option('retries', retries)} is not valid. Give 0 or more.")


def _base_url(given: str | None) -> str:
    # An empty setting is a mistake, and no reason to contact NOAA in place of a mirror.
    text = (os.environ.get("EVORAY_GHCN_URL", NOAA) if given is None else given).strip()
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or "?" in text or "#" in text:
        raise InputError(
            f"{'EVORAY_GHCN_URL' if given is None else option('base_url')} is not the web address "
            f"of a folder. Give one such as {NOAA}."
        )
    return text.rstrip("/").removesuffix("/all")


def _destination(city: City, out: str | os.PathLike[str] | None) -> Path:
    chosen = out or os.environ.get("EVORAY_CACHE") or user_cache_path("evoray") / "stations"
    require_local(chosen)
    path = Path(os.path.expanduser(chosen))  # noqa: PTH111 (Path's raises)
    if not path.is_dir():
        if out and path.suffix.lower() == ".dly":
            return path
        if path.exists() or path.suffix.lower() in (".csv", ".txt", ".gz", ".xlsx", ".parquet"):
            raise InputError(
                f"{path} is neither a folder nor a .dly file, NOAA's form. Give one of those as "
                f"{option('out')}; `evoray data FILE --to-csv PATH` then makes a CSV file."
            )
    return path / f"{city.name}.dly"


def _read_cached(path: Path, city: City, progress: Progress) -> _Summary | None:
    if not path.exists():
        return None
    try:
        summary = _summarise(path)
    except DataError as error:
        progress.note(f"The local copy cannot be used: {error}")
        return None
    if summary.station_id != city.station_id:
        raise InputError(
            f"{path} holds {summary.station_id or 'other data'}, not {city.station_id}, and would "
            f"be lost. Move it, or give another {option('out')}."
        )
    return summary


def _check_download(content: bytes, url: str, city: City, cached: _Summary | None) -> _Summary:
    """Summarise a download, or raise if it is not fit to replace the local copy."""
    with tempfile.TemporaryDirectory(prefix="evoray-") as folder:
        temporary = Path(folder, f"{city.name}.dly")
        write_atomically(temporary, content, durable=False)
        try:
            summary = _summarise(temporary)
        except DataError as error:
            reason = str(error).replace(str(temporary), url)
            raise FetchError(f"The download is not a station's record: {reason}") from None
    if summary.station_id != city.station_id:
        raise FetchError(
            f"{url} holds {summary.station_id or 'data with no station id'}, not "
            f"{city.station_id}. Check {option('base_url')}."
        )
    if cached and summary.last < cached.last:
        raise FetchError(
            f"{url} ends on {summary.last}, so it is cut short or out of date. To take it "
            "all the same, delete the old copy."
        )
    return summary


def _summarise(path: Path) -> _Summary:
    station = read_station(path)
    days, spans = station.span.days(), {}
    for measure, variables in _MEASURES.items():
        seen = days[~np.isnan([station.values(each) for each in variables]).all(axis=0)]
        if len(seen):
            spans[measure] = seen[0].item(), seen[-1].item()
    origin = station.origins[0]
    notes = [note for note in origin.notes if any(each.value in note for each in _UNMEASURED)]
    return _Summary(origin.station_id, spans, notes)


def _describe(city: City, summary: _Summary, progress: Progress) -> None:
    about = ", ".join(each for each in (city.site, city.station_id) if each not in ("", city.name))
    spans = ", ".join(f"{name} {first} to {last}" for name, (first, last) in summary.spans.items())
    progress.note(f"{city.name}{f' ({about})' if about else ''}: {spans}.")
    for note in summary.notes:
        progress.note(note)
    for measure, (_, last) in summary.spans.items():
        if (days := (date.today() - last).days) > _CURRENT_DAYS:
            progress.note(f"Warning: it has no {measure} for the last {days:,} days.")
