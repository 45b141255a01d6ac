"""Time against work, and memory against data, at ten times each size of a study, on one core."""

import json
import multiprocessing
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import pyarrow.parquet as pq

from evoray import studies
from evoray.weather import RAIN_LAGS, Station, synthetic_station, write_station
from evoray.weather.rainfall.lags import YEAR_LAGS

from .harness.memory import own_peak_megabytes
from .harness.options import TEST, TRAIN, Options, parse_options
from .harness.timing import machine, one_core

MODELS = ("dgp", "rain-gp")
FACTOR = 10
GENERATIONS = 15  # fewer than the papers', so that ten times as many take seconds
_ROW_BYTES = 4 * (1 + len(RAIN_LAGS))


@dataclass(frozen=True)
class Case:
    """A model's `paper` preset on the station files in a folder, as one run or as a sweep."""

    model: str
    stations: Path
    population: int
    generations: int
    years: int = 10
    sweep: bool = False


class Costs(NamedTuple):
    """Work is in billions of node-rows, and the search's time for each in picoseconds."""

    whole_s: float
    search_s: float
    work: float  # computed and saved
    computed: float
    ps_a_work: float
    ps_a_computed: float
    peak_MB: float
    lags_MB: float
    nodes: float  # in the largest generation


def run_case(case: Case, seed: int, out: Path) -> None:
    """Do the case from its files to those in `out`, in this process."""
    train = f"{TRAIN.last.year + 1 - case.years}:{TRAIN.last.year}"
    keys: dict[str, Any] = {"preset": "paper", "train": train, "test": str(TEST)}
    settings = {"population": case.population, "generations": case.generations}
    files = sorted(map(str, case.stations.iterdir()))
    if not case.sweep:
        studies.run(case.model, files[0], out=out, seed=seed, settings=settings, **keys)
        return
    keys |= {"data": files, "models": case.model, "seeds": [seed]}
    keys |= {f"settings.{name}": value for name, value in settings.items()}
    study = out.with_suffix(".toml")
    study.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    results = studies.sweep(study, out, workers=0)
    if set(results["status"].to_pylist()) != {"ok"}:
        raise RuntimeError(f"A run failed: {results['error'].drop_null()[0]}")


def measure(case: Case, seed: int, small: Path) -> Costs:
    """A case's costs, after a tiny one on the `small` stations has imported and loaded the code."""
    with tempfile.TemporaryDirectory() as name:
        run_case(_tiny(case, small), seed, Path(name, "tiny"))
        out, before, start = Path(name, "out"), own_peak_megabytes(), time.perf_counter()
        run_case(case, seed, out)
        whole, peak = time.perf_counter() - start, own_peak_megabytes() - before
        results = [json.loads(path.read_text()) for path in out.rglob("result.json")]
        histories = [pq.read_table(path) for path in out.rglob("history.parquet")]
    search, computed, saved = (
        sum(result["search"][key] for result in results)
        for key in ("seconds", "node_rows", "node_rows_saved")
    )
    return Costs(
        whole_s=whole,
        search_s=search,
        work=(computed + saved) / 1e9,
        computed=computed / 1e9,
        ps_a_work=1e12 * search / (computed + saved),
        ps_a_computed=1e12 * search / computed,
        peak_MB=peak,
        lags_MB=sum(result["train"]["rows"] for result in results) * _ROW_BYTES / 1e6,
        nodes=case.population * max(max(each["mean_size"].to_pylist()) for each in histories),
    )


def _tiny(case: Case, small: Path) -> Case:
    return replace(case, stations=small, population=64, generations=1, years=1)


def _medians(case: Case, seeds: range, small: Path) -> Costs:
    """Each seed has a new process, because a peak of memory is never forgotten."""
    fresh = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as pool:
        rows = [pool.submit(measure, case, seed, small).result() for seed in seeds]
    return Costs(*map(median, zip(*rows, strict=True)))


def written(folder: Path, stations: Sequence[Station]) -> Path:
    """A new folder with a file for each station."""
    folder.mkdir()
    for number, station in enumerate(stations):
        write_station(station, folder / f"station-{number}.csv")
    return folder


def invented(years: int, count: int = 1) -> list[Station]:
    """Stations that are just long enough for so many training years, their lags and the test."""
    first = TEST.first.year - years - YEAR_LAGS
    return [synthetic_station(seed, first, TEST.last.year + 1) for seed in range(1, count + 1)]


def _pairs(model: str, options: Options, folder: Path) -> dict[str, tuple[Case, Case]]:
    """For each size, a base and the same at ten times that size."""
    folder.mkdir()
    paper = studies.describe_model(model).presets["paper"]["population"]
    population, generations, years = (64, 1, 1) if options.quick else (paper, GENERATIONS, 10)
    given = Case(
        model, written(folder / "given", [options.station]), population, generations, years
    )
    one = replace(given, stations=written(folder / "one", invented(years)))
    long = written(folder / "long", invented(FACTOR * years))
    many = written(folder / "many", invented(years, FACTOR))
    return {
        "rows": (one, replace(one, stations=long, years=FACTOR * years)),
        "population": (given, replace(given, population=FACTOR * population)),
        "generations": (given, replace(given, generations=FACTOR * generations)),
        "stations": (replace(one, sweep=True), replace(one, stations=many, sweep=True)),
    }


def table(size: str, base: Costs, large: Costs) -> list[str]:
    """The lines of one size: both cases' costs, and their ratios."""
    ratios = [f"{b / a:.2f}" if a else "-" for a, b in zip(base, large, strict=True)]
    cells = [[f"{x:.0f}" if x >= 100 else f"{x:.2f}" for x in each] for each in (base, large)]
    labels = f"{size} ×1", f"{size} ×{FACTOR}", "  ratio"
    return [_line(*each) for each in zip(labels, [*cells, ratios], strict=True)]


def _line(label: str, cells: Sequence[str]) -> str:
    widths = (max(len(name), 6) + 2 for name in Costs._fields)
    return f"{label:<16}" + "".join(map(str.rjust, cells, widths))


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the medians over seeds."""
    options = parse_options(__doc__, arguments)
    print(f"{machine()}\nRows and stations are synthetic; the rest is on {options.station.name}.")
    print("work: billions of node-rows, computed or saved; ps: the search's picoseconds for each")
    print("peak_MB: beyond that of a tiny run; nodes: in the largest generation")
    with tempfile.TemporaryDirectory() as name, one_core():
        small = written(Path(name, "small"), invented(1))
        for model in MODELS[: 1 if options.quick else None]:
            pairs = _pairs(model, options, Path(name, model))
            first = pairs["rows"][0]
            # Compiled here, or the compiler's memory would hide that of the first case.
            run_case(_tiny(first, small), 0, Path(name, model, "compiled"))
            print(f"\n{model}: {first.population:,} × {first.generations}, {first.years} years")
            print(_line("", Costs._fields))
            costs: dict[Case, Costs] = {}
            for size, pair in pairs.items():
                costs |= {c: _medians(c, options.seeds, small) for c in pair if c not in costs}
                print(*table(size, *(costs[case] for case in pair)), sep="\n", flush=True)


if __name__ == "__main__":
    main()
