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
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data",
        type=Path,
        metavar="FILE",
        help="a station's CSV file with 1995 to 2015 (default: a synthetic station)",
    )
    parser.add_argument("--seeds", type=int, default=3, metavar="N", help="runs of each contender")
    parser.add_argument("--quick", action="store_true", help="a tiny dry run, not a measurement")
    given = parser.parse_args(arguments)
    if given.seeds < 1:
        parser.error(f"--seeds must be 1 or more, not {given.seeds}.")
    try:
        station = read_station(given.data) if given.data else synthetic_station(1)
        station.require(Period.parse("1995:2015"), "The benchmark's period")
    except DataError as error:
        parser.error(str(error))
    return Options(station, range(1, given.seeds + 1), given.quick)
