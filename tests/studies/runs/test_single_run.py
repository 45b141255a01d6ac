"""What a run writes, and what it refuses to write over."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from evoray.engine import InputError
from evoray.storage.folders import locked
from evoray.weather import DataError
from tests.studies.specimens import ISLANDS, snapshot, station, substance, tiny_run
from tests.weather.stations import with_gaps


@pytest.mark.parametrize(("model", "formulas"), [("dgp", 3), ("rain-gp", 1), ("climatology", 1)])
def test_the_errors_recompute_from_the_predictions(tmp_path, model, formulas):
    finished = tiny_run(tmp_path, model, seed=7)
    stored, result = (json.loads((tmp_path / f"{n}.json").read_text()) for n in ("model", "result"))
    assert (stored, result) == (finished.model, finished.result)
    assert len(stored["formulas"]) == formulas
    assert (result["seed"], result["unit"], stored["unit"]) == (7, "mm", "mm")
    assert result["data"]["sha256"] == station().sha256
    assert result["settings"]["window"] == 31
    assert {"evoray", "python", "numba"} <= result["versions"].keys()
    assert {"seconds", "evaluations", "node_rows", "node_rows_saved"} <= result["search"].keys()

    rows = pd.read_parquet(tmp_path / "predictions.parquet")
    assert set(rows.split) == {"train", "test"}
    assert rows.date.is_monotonic_increasing and rows.date.is_unique
    for split, part in rows.groupby("split"):
        assert len(part) == result[split]["rows"]
        for column, key in (("predicted", "rmse"), ("climatology", "baseline_rmse")):
            rmse = np.sqrt(((part[column] - part.actual) ** 2).mean())
            assert rmse == pytest.approx(result[split][key], rel=1e-12)
    rain = pd.Series(station().values("prcp_mm"), station().span.days())
    first = rows[rows.split == "test"].iloc[0]
    assert first.actual == pytest.approx(rain["2012-01-01":"2012-01-31"].sum())


def test_every_file_names_its_format_and_version(tmp_path):
    tiny_run(tmp_path, settings=ISLANDS)
    for kind in ("model", "result"):
        document = json.loads((tmp_path / f"{kind}.json").read_text())
        assert (document["format"], document["format_version"]) == (f"evoray.{kind}", 1)
    for kind in ("predictions", "history", "migrations"):
        stamp = pq.read_schema(tmp_path / f"{kind}.parquet").metadata
        assert (stamp[b"format"], stamp[b"format_version"]) == (f"evoray.{kind}".encode(), b"1")


@pytest.mark.parametrize(("topology", "links"), [("ring", 3), ("full", 6), ("random", 3)])
def test_islands_leave_a_history_and_a_log_of_migrations(tmp_path, topology, links):
    search = tiny_run(tmp_path, settings=ISLANDS | {"topology": topology}).result["search"]
    history = pd.read_parquet(tmp_path / "history.parquet")
    assert list(zip(history.generation, history.island, strict=True)) == [
        (generation, island) for generation in range(6) for island in range(3)
    ]
    assert history.evaluations.sum() == search["evaluations"]
    assert history.node_rows.sum() == search["node_rows"] > 0
    assert history.best_so_far.min() == search["best_fitness"]
    moves = pd.read_parquet(tmp_path / "migrations.parquet")
    assert moves.generation.tolist() == [2] * links + [4] * links


@pytest.mark.parametrize("model", ["dgp", "rain-gp"])
def test_one_seed_gives_one_result_and_others_differ(tmp_path, model):
    for name, seed in (("first", 1), ("again", 1), ("other", 2)):
        tiny_run(tmp_path / name, model, seed=seed)
    assert substance(tmp_path / "first") == substance(tmp_path / "again")
    assert snapshot(tmp_path / "first")["model.json"] != snapshot(tmp_path / "other")["model.json"]


def test_a_run_needs_no_test_period():
    finished = tiny_run(test=None)
    assert finished.result["test"] is None
    assert set(finished.predictions["split"].to_pylist()) == {"train"}


def test_a_test_period_that_gaps_spoil_is_refused_before_the_search(tmp_path):
    with pytest.raises(DataError, match=r"test\W+2012"):
        tiny_run(tmp_path, data=with_gaps(station(), "2012:2013"))
    assert snapshot(tmp_path) == {}


@pytest.mark.parametrize("name", ["model.json", "result.json", "history.parquet", "journal.jsonl"])
def test_files_of_unknown_origin_are_not_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="`out`"):
        tiny_run(tmp_path)
    assert snapshot(tmp_path) == {name: b"mine"}


def test_a_users_other_files_stay(tmp_path):
    theirs = {"notes.txt": b"a", ".notes.2024.tmp": b"b"}
    for name, content in theirs.items():
        (tmp_path / name).write_bytes(content)
    tiny_run(tmp_path, "climatology")
    assert theirs.items() <= snapshot(tmp_path).items()


def test_a_baselines_folder_is_known_by_its_result(tmp_path):
    tiny_run(tmp_path, "climatology")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=r"years.* 20 .* 5"):
        tiny_run(tmp_path, "climatology", settings={"years": 5})
    assert snapshot(tmp_path) == before


def test_a_folder_has_one_writer(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match=tmp_path.name):
        tiny_run(tmp_path)
