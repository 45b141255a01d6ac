"""The command line that benchmarks share."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from evoray.weather import DataError, Period, Station, read_station, synthetic_station

TRAIN, TEST = Period.parse("2005:2014"), Period.parse("2015")


@dataclass(frozen=True)
class Options:
    """What to measure on, how often, and whether it is only a dry run."""

    station: Station
    seeds: range
    quick: bool


def parse_options(description: str | None, arguments: Sequence[str] | None) -> Options:
    """Read `--data`, `--seeds` and `--quick`. Bad input ends the program with status 2."""
    parser = shared_parser(description)
    given = parser.parse_args(arguments)
    return checked_options(parser, given, given.data)


def shared_parser(description: str | None, several: bool = False) -> argparse.ArgumentParser:
    """A parser of those three. With `several`, `--data` may be repeated and gives a list."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data",
        action="append" if several else "store",
        type=Path,
        metavar="FILE",
        help="a station's CSV file with 1995 to 2015 (default: a synthetic station)",
    )
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="runs of each contender")
    parser.add_argument("--quick", action="store_true", help="a tiny dry run, not a measurement")
    return parser


def checked_options(
    parser: argparse.ArgumentParser, given: argparse.Namespace, data: Path | None
) -> Options:
    """The options for one station's file."""
    if given.seeds < 1:
        parser.error(f"--seeds must be 1 or more, not {given.seeds}.")
    try:
        station = station_at(data)
        station.require(Period.parse("1995:2015"), "The benchmark's period")
    except DataError as error:
        parser.error(str(error))
    return Options(station, range(1, given.seeds + 1), given.quick)


def station_at(data: Path | str | None) -> Station:
    """The station in a file, or else the synthetic one."""
    return read_station(Path(data)) if data else synthetic_station(1)


def count(text: str) -> int:
    """The type of an option that is a whole number from 1."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text}")
    return int(text)
