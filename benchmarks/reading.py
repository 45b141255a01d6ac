"""The time and memory of reading a station, at 150 years and at ten times that."""

import argparse
import gzip
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from evoray.storage.tables.unpacking import MAX_BYTES
from evoray.weather import DataError, read_station

from .harness.memory import own_peak_megabytes
from .harness.timing import machine

_SPARE = "".join(f",WT{k:02},WT{k:02}_ATTRIBUTES" for k in range(55))
# A header, and a row with the day and with rain and temperature in tenths or whole units.
FORMS = {
    "clean CSV": ("date,prcp_mm,tmax_c", "{day},{mm},{degrees}"),
    "day first": ("date;rain (mm);tmax (C)", "{day:%d.%m}.{day.year:04};{mm};{degrees}"),
    "NCEI access": (
        f"STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,NAME,PRCP,PRCP_ATTRIBUTES,TMAX{_SPARE}",
        'USW00099999,{day},1.5,2.5,9,"A, B",{rain},",,7",{warmth}' + "," * 110,
    ),
}


def _lines(form: str, years: int) -> Iterator[str]:
    header, row = FORMS[form]
    days, random = years * 365, np.random.default_rng(1)
    yield header + "\n"
    weather = zip(random.integers(0, 60, days), random.integers(-99, 350, days), strict=True)
    for k, (rain, warmth) in enumerate(weather):
        day = date(1000, 1, 1) + timedelta(k)
        yield (
            row.format(day=day, rain=rain, warmth=warmth, mm=rain / 10, degrees=warmth / 10) + "\n"
        )


def _measure(path: Path) -> list[float]:
    """Seconds, and megabytes beyond the imports', in a process of its own."""
    command = [sys.executable, "-m", "benchmarks.reading", "--read", str(path)]
    return [*map(float, subprocess.check_output(command, text=True).split())]


def _read(path: Path) -> None:
    before, start = own_peak_megabytes(), time.perf_counter()
    read_station(path)
    print(time.perf_counter() - start, own_peak_megabytes() - before)


def _refusal_seconds(path: Path) -> float:
    path.write_bytes(gzip.compress(bytes(MAX_BYTES // 10)) * 40)
    start = time.perf_counter()
    try:
        read_station(path)
    except DataError:
        return time.perf_counter() - start
    raise RuntimeError("A file past the limit was read.")


def main(arguments: Sequence[str] | None = None) -> None:
    """Print each form's costs at both sizes, and their ratios."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a dry run on 2 and 20 years")
    parser.add_argument("--read", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.read:
        return _read(options.read)
    years = 2 if options.quick else 150
    print(f"Reading {years} and {10 * years:,} years\n{machine()}\n")
    print(
        f"{'form':<12}{'file (MB)':>16}{'seconds':>16}{'ratio':>7}{'memory (MB)':>16}{'ratio':>7}"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "station"
        for form in list(FORMS)[: 1 if options.quick else None]:
            costs = []
            for length in (years, 10 * years):
                with path.open("w") as file:
                    file.writelines(_lines(form, length))
                costs.append([path.stat().st_size / 1e6, *_measure(path)])
            size, *others = zip(*costs, strict=True)
            cells = (f"{a:>8.2f}{b:>8.2f}{b / max(a, 1e-3):>7.1f}" for a, b in others)
            print(f"{form:<12}{size[0]:>8.1f}{size[1]:>8.1f}{''.join(cells)}", flush=True)
        print(f"\nA gzip of four times the limit is refused in {_refusal_seconds(path):.2f} s")


if __name__ == "__main__":
    main()
