"""`evoray fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from ... import studies
from ...runtime.errors import InputError
from ..output.display import Display
from ..output.terminal import aligned, show


def fetch(
    stations: Annotated[
        list[str] | None,
        typer.Argument(metavar="STATION...", help="Cities, or GHCN-Daily ids like USW00013874."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR|FILE.dly",
            help="Where to save. Default: $EVORAY_CACHE, or your cache folder.",
        ),
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="Show the cities.")] = False,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Download even if the copy is under a day old.")
    ] = False,
    offline: Annotated[
        bool, typer.Option("--offline", help="Use the copy, however old, and connect to nothing.")
    ] = False,
    base_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A mirror. Default: $EVORAY_GHCN_URL, or NOAA's address."),
    ] = None,
    timeout: Annotated[float, typer.Option(help="Seconds to wait for a silent server.")] = 30,
    retries: Annotated[int, typer.Option(help="How often to retry after a failure.")] = 3,
) -> None:
    """Download NOAA GHCN-Daily stations, and print the path of each."""
    from ...studies.fetching.cities import CITIES, find_city

    if listing:
        cities = [find_city(each) for each in stations] if stations else CITIES
        rows = [[c.name, c.station_id, "yes" if c.cme else "", c.site] for c in cities]
        show(aligned([["name", "id", "CME", "site"], *rows], left=4))
        return
    # Every name is checked before the first download.
    names = dict.fromkeys(find_city(each).name for each in stations or ())
    if not names:
        raise InputError("Name a station, as in `evoray fetch atlanta`. --list shows the cities.")
    if len(names) > 1 and out and out.suffix.lower() == ".dly":
        raise InputError(f"--out {out} is one file. Give a folder for {len(names)} stations.")
    failed = False
    for name in names:
        with Display() as display:
            try:
                path = studies.fetch(
                    name,
                    out,
                    refresh=refresh,
                    offline=offline,
                    base_url=base_url,
                    timeout=timeout,
                    retries=retries,
                    progress=display,
                )
            except studies.FetchError as error:
                display.note(f"Error: {error}")
                failed = True
                continue
        show([str(path)])
    if failed:
        raise typer.Exit(1)
