"""A sweep's stations, each with its scores and one run of each model."""

import math
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress

from ....runtime.errors import InputError
from ...comparison.sweep_runs import SweepRun
from ...journal import OK
from ..html.page import Block, Fold, Note, Part, Table
from ..standings import Standings
from ..stored_run import DAMAGE, Forecasts, StoredRun, read_table
from ..wording import number, percent
from .forecasts import forecast_blocks, unit_of
from .models import model_blocks
from .search import search_blocks

_MOST_SHOWN = 150
MOST_READ = 600


def station_blocks(found: Standings, anchors: Mapping[str, str]) -> list[Block]:
    """The page stays light by showing a limited number of runs, best-ranked models first."""
    each = max(1, _MOST_SHOWN // len(found.cells))
    order = list(dict.fromkeys([*found.rivals, *found.models]))
    blocks: list[Block] = [
        Note(
            "Scores are means over seeds. The run shown is of the last test period, and has the "
            "least training error, so the test has no say in its choice. For any other run, give "
            "its folder to evoray report."
        )
    ]
    for place, (station, cells) in enumerate(found.cells.items()):
        runs, rows = found.runs[station], []
        for model, cell in cells.items():
            unit = next((unit_of(run.row) for run in runs[model] if run.row.get("unit")), "")
            scores = (
                number(cell.score, unit),
                number(cell.baseline, unit),
                percent(cell.skill, True),
            )
            rows.append([model, *scores, *(f"{count:,}" for count in vars(cell.runs).values())])
        label = found.evidence.measure.label
        header = [
            "Model",
            label[0].upper() + label[1:],
            "Baseline",
            "Skill",
            "Runs",
            "Failed",
            "Missing",
        ]
        chosen = [(model, run) for model in order if (run := _trained_best(runs[model]))]
        chosen = chosen[: each if place < _MOST_SHOWN else 0]
        folds = [_fold(*pair, len(found.cells) <= 3 and not k) for k, pair in enumerate(chosen)]
        blocks.append(Part(station, [Table(header, rows), *folds], anchors[station]))
    return blocks


def _trained_best(runs: Sequence[SweepRun]) -> SweepRun | None:
    def error(run: SweepRun) -> tuple[float, int]:
        known = (run.row.get(name) for name in ("train_rmse", "fitness"))
        return next((value for value in known if value is not None), math.inf), run.row["seed"]

    good = [run for run in runs if run.row["status"] == OK]
    last = max((run.row["test"] or "" for run in good), default="")
    return min((run for run in good if (run.row["test"] or "") == last), key=error, default=None)


def _fold(model: str, run: SweepRun, open: bool) -> Fold:
    assert run.folder is not None
    title = f"{model}, seed {run.row['seed']}" + f", {run.row['test']}" * bool(run.row["test"])
    try:
        stored = StoredRun.read(run.folder)
        blocks = [stored.verdict] * bool(stored.verdict) + forecast_blocks(stored, brief=True)
        blocks += [*model_blocks(stored, most_members=2), *search_blocks(stored.history)]
    except (InputError, *DAMAGE):
        blocks = ["Its files are missing or damaged. Run the sweep again."]
    return Fold(title, [*blocks, Note(f"Folder: {run.row['folder']}")], open)


def tested_forecasts(found: Standings) -> dict[str, list[Forecasts]]:
    """For each model, the test rows of its first seed at each station and period, or a spread."""
    forecasts = {}
    for model in found.models:
        firsts = {}
        for station, runs in sorted(found.runs.items()):
            for run in sorted(
                runs[model], key=lambda run: (run.row["test"] or "", run.row["seed"])
            ):
                if run.row["status"] == OK and run.row.get("test_rows") and run.folder:
                    firsts.setdefault((station, run.row["test"]), run.folder)
        # Drawn by hash: a fixed stride could pick the same year at every station.
        folders = sorted(firsts.items(), key=lambda each: zlib.crc32(repr(each[0]).encode()))
        for _, folder in folders[:MOST_READ]:
            with suppress(InputError, *DAMAGE):
                if rows := Forecasts.of(read_table(folder / "predictions.parquet")):
                    forecasts.setdefault(model, []).append(rows)
    return forecasts
