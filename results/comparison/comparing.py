"""`compare`: from a sweep or a table to a `Comparison`."""

import os
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from ...runtime.errors import InputError
from ...runtime.options import option
from ...runtime.wording import some_of
from ...storage.objects import address_of, is_object
from ...storage.tables.data_table import DataTable
from ..journal import JOURNAL_FILE, damage_warnings
from ..mirror import called, local_copy
from ..results_table import RESULTS_FILE
from .caveats import (
    RunCounts,
    lost_runs,
    notes_on,
    notes_on_skill,
    on_calibration,
    on_own_baseline,
    warnings_on,
)
from .climate import ClimateTests, Correlation
from .panel import Panel
from .ranks import Ranking
from .result import Comparison
from .run_scores import ScoreTable
from .score_matrix import ComparedModel, ScoreMatrix
from .searches import arranged, default_grouping, losses
from .seed_tests import standard_error, t_tests
from .skill import skills_of, station_logs
from .station_climate import read_climates
from .sweep_forecasts import calibrations
from .sweep_runs import is_results, read_runs, runs_of_results
from .sweep_scores import scores_of_sweep
from .table_scores import scores_of_table

PathLike = str | os.PathLike[str]
_PAPERS_INDICES = ["hdd", "cat"]


def compare(
    source: Any,
    *,
    measure: str | None = None,
    higher_is_better: bool = False,
    seeds: str = "mean",
    also_best: str | Sequence[str] = (),
    by: str | None = None,
    only: Mapping[str, Any] | None = None,
    control: str | None = None,
    baseline: str | None = None,
    t_test: Sequence[str] | None = None,
    climate: PathLike | Sequence[PathLike] = (),
    missing: str | float | Sequence[str | float] | None = None,
) -> Comparison:
    """Rank the models of a sweep's folder or mirror, or of a table of scores, also in memory.

    `seeds` is "mean", or "best" for the seed with the least training error; a model in `also_best`
    enters both ways. `by` makes a data set of each "station", "period", "contract" or "seed", or
    of each "model", so that settings are ranked over problems. `only` keeps a value or a list of
    them for each key, as in {"model": ["dgp", "svr"]}. `t_test` names two models.
    `climate` takes folders of station files, and tables of regions and properties.
    `missing` lists marks for missing values in those files and in a table of scores.
    """
    _require_among("seeds", seeds, ("mean", "best"))
    read, damage = _open_source(source, higher_is_better, missing)
    whole = read(measure)
    wanted = {key: list(map(str, _several(values))) for key, values in (only or {}).items()}
    if whole.measure.name == "ape" and whole.from_sweep:
        wanted.setdefault("index", _PAPERS_INDICES)
    table = whole.only(wanted)
    grouping = by or (default_grouping(table) if table.from_sweep else "period")
    sweeps_only = ("model", "seed") if table.from_sweep else ()
    _require_among("by", grouping, ("station", "period", "contract", *sweeps_only))
    if grouping == "seed" and (seeds == "best" or also_best or t_test):
        raise InputError(
            f"{option('by', 'seed')} leaves one seed in each data set, so there is no best seed "
            "and no t-test. Leave one of them out."
        )
    table = arranged(table, grouping) if table.from_sweep else table
    by = "station" if grouping in sweeps_only else grouping

    compared = {model: ComparedModel(model, seeds == "best") for model in table.models}
    for name in _several(also_best):
        if seeds == "best":
            raise InputError(f"Give {option('also_best')} or {option('seeds', 'best')}, not both.")
        model = table.model(name, option("also_best"))
        compared[f"{model} (best)"] = ComparedModel(model, True)
    matrix = ScoreMatrix.of(table, compared)
    _require_data_sets(table, matrix, by)
    named, panel = partial(_ranked_model, table, matrix), Panel.of(table, matrix)

    groups = matrix.grouped(by)
    ranking = Ranking.of(
        list(matrix.scores),
        losses(table, matrix, groups.values()),
        control and named(control, "control"),
        panel.differences(by),
    )
    models, notes = list(ranking.mean_ranks), [*table.notes, *notes_on(panel, by, table.predicts)]
    notes += on_own_baseline(table, matrix)
    rival = baseline and named(baseline, "baseline")
    baseline, skills = skills_of(table, panel, models, rival)
    calibration = calibrations(table, models)
    notes += [*notes_on_skill(panel, skills), *on_calibration(table, calibration, warnings=False)]

    tests = []
    if t_test:
        pair = [named(name, "t_test") for name in _several(t_test)]
        if len(pair) != 2 or pair[0] == pair[1] or any(n not in table.models for n in pair):
            raise InputError(
                f"{option('t_test')} takes two different models, with all their seeds."
            )
        every_seed = ScoreMatrix.of(table, {name: ComparedModel(name, False) for name in pair})
        tests = t_tests(every_seed, by, *pair)
        if panel.dated:
            notes.append("A t-test resamples seeds alone, so it holds for these test years only.")
        if any(test.p is None for test in tests):
            notes.append("A t-test needs scores that vary over the seeds of at least one model.")

    effects, stations = None, matrix.stations()
    if paths := _several(climate):
        climates = read_climates(paths, list(stations), missing)
        notes += climates.notes
        scores = {m: {s: panel.scores(m, parts) for s, parts in stations.items()} for m in models}
        rival = rival if table.from_sweep else baseline
        logs = {model: station_logs(panel, model, rival) for model in skills}
        effects = ClimateTests.of(climates, scores, logs, panel.resampling)
        for kind, known in (("climate", climates.properties), ("region", climates.regions)):
            if known and (lacking := [name for name in stations if not known.get(name)]):
                notes.append(f"The tests of {kind} lack {some_of(lacking)}: no file gives it.")
        if any(each.score is None for each in effects.correlations):
            notes.append("A correlation needs three stations, and values that vary among them.")

    link = None
    if matrix.measure.name == "accuracy" and table.from_sweep:
        errors = arranged(read("rmse").only(wanted), grouping)
        errors = ScoreMatrix.of(errors, {m: compared[m] for m in models})
        link = Correlation.of(*(_means(each, by) for each in (matrix, errors)))
        if not table.shared_bounds:
            notes.append(
                "Each run has class bounds of its own, and an uneven split is easy to get right. "
                "Skill against the commonest class compares better than ranks do. To share "
                "bounds, list class_bounds under [grid]."
            )

    units = {run.unit for run in table.runs if run.scores}
    unit = units.pop() if len(units) == 1 else None
    return Comparison(
        source=table.source,
        measure=matrix.measure.name,
        label=matrix.measure.label,
        unit=(unit if matrix.measure.unit is None else matrix.measure.unit) or None,
        higher_is_better=matrix.measure.higher_is_better,
        seeds=seeds,
        presets={
            n: table.presets[m.model] for n, m in compared.items() if m.model in table.presets
        },
        by=grouping,
        maximised=[name for name, parts in groups.items() if parts[0].station in table.maximised],
        warnings=[
            *damage,
            *warnings_on(table, matrix),
            *on_calibration(table, calibration, warnings=True),
        ],
        notes=notes,
        **vars(ranking),
        test_years=panel.years,
        calibration=calibration,
        baseline=baseline,
        skill=skills,
        t_tests=tests,
        climate=effects,
        accuracy_against_rmse=link,
        runs={
            name: RunCounts.of(t for t in table.runs if t.model == compared[name].model)
            for name in (*models, *matrix.unscored)
        },
        lost_runs=lost_runs(table.runs),
        left_out={part.data_set("contract"): names for part, names in matrix.left_out.items()},
        scores={n: {m: matrix.score(m, parts) for m in models} for n, parts in groups.items()},
        standard_errors={
            name: {
                m: None if compared[m].best_seed else standard_error(matrix.by_seed(m, parts))
                for m in models
            }
            for name, parts in groups.items()
        },
    )


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _require_among(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{option(name)} cannot be {value!r}. Choose from: {', '.join(choices)}.")


def _require_data_sets(table: ScoreTable, matrix: ScoreMatrix, by: str) -> None:
    if not matrix.parts:
        counts = RunCounts.of(table.runs)
        lacking = Counter(name for names in matrix.left_out.values() for name in names)
        worst = some_of([name for name, _ in lacking.most_common()]) or "every model"
        raise InputError(
            f"No data set of {table.source} has a {matrix.measure.label} for every model: "
            f"{counts.failed:,} runs failed and {counts.missing:,} are missing. Most are lacking "
            f"for {worst}. Add them, or choose models with {option('only')}."
        )
    if by == "contract" and not matrix.parts[0].contract:
        raise InputError(f"{option('by', 'contract')} needs the folder of a backtest. Try period.")


def _ranked_model(table: ScoreTable, matrix: ScoreMatrix, name: str, argument: str) -> str:
    model = name if name in matrix.scores else table.model(name, option(argument))
    if model not in matrix.scores:
        raise InputError(
            f"{option(argument, name)} has no {matrix.measure.label}. Choose another model."
        )
    return model


def _means(matrix: ScoreMatrix, by: str) -> dict[str, float]:
    groups = matrix.grouped(by).values()
    return {model: fmean(matrix.score(model, parts) for parts in groups) for model in matrix.scores}


def _open_source(
    source: Any, higher_is_better: bool, missing: Any = None
) -> tuple[Callable[[str | None], ScoreTable], list[str]]:
    """A function from a measure's name, or None, to the scores; and any warnings of damage."""
    copies, damage = ExitStack(), []
    if address := address_of(source):
        found = Path(address) if is_object(address) else copies.enter_context(local_copy(address))
    else:
        found = _locate(Path(source)) if isinstance(source, str | os.PathLike) else None
    if found and found.is_dir():
        with called(found, name := address or str(found)):
            runs = read_runs(found)
        damage = [each.replace(str(found), name) for each in damage_warnings(found)]
    else:
        if found:
            data = DataTable.read(found, for_scores=True)
        else:
            data = DataTable.of(source, "table", "the table")
        data = data.with_missing(missing)
        if not data.table.num_rows:
            raise InputError(f"There are no rows in {data.source}. Give one for each data set.")
        if not is_results(data.table):
            return partial(scores_of_table, data, higher_is_better=higher_is_better), []
        name, runs = data.source, runs_of_results(data)
    if higher_is_better:
        raise InputError(f"{option('higher_is_better')} is for tables, not sweeps. Leave it out.")
    read = partial(scores_of_sweep, name, runs)
    weakref.finalize(read, copies.close)  # some measures open the runs' files
    return read, damage


def _locate(path: Path) -> Path:
    """A sweep's folder if there is a journal to read, and else a table's file."""
    if path.name in (RESULTS_FILE, JOURNAL_FILE) and (path.parent / JOURNAL_FILE).is_file():
        return path.parent
    if not path.is_dir() or (path / JOURNAL_FILE).is_file():
        return path
    if (path / RESULTS_FILE).is_file():
        return path / RESULTS_FILE
    raise InputError(
        f"{path} is not a sweep's folder: it has no {JOURNAL_FILE}. Give the folder that "
        "a sweep wrote, or a table of scores."
    )
