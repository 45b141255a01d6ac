"""The preset is named wherever a model is, and never wrongly."""

import csv
import io
import json
import shutil

import pandas as pd
import pyarrow as pa
import pytest

from evoray.results.journal import read_journal
from evoray.results.results_table import write_tables
from evoray.results.run import model_label
from evoray.results.summary import summarise
from evoray.studies import compare
from evoray.weather import synthetic_station
from tests.cli.commands import invoke
from tests.results.report.pages import V1, Read, copied
from tests.studies.specimens import sweep_here, write_study

PLUGIN = """
from evoray.engine import Genome, Real
from evoray.operators import BreedingSettings
from evoray.problems import StandardProblem

class Mine(StandardProblem):
    class Settings(BreedingSettings):
        preset: str = "a"

    presets = {"small": {"population": 10, "generations": 1}}
    presets["tiny"] = presets["small"]

    def make_genome(self):
        return Genome({}, [Real("x", 0.0, 1.0)])

    def fitness(self, candidate):
        return candidate.genes["x"]
"""


def labels(results):
    return {row.label for row in summarise(results)}


def plugin_sweep(folder, text, **options):
    (folder / "mine.py").write_text(PLUGIN)
    (folder / "study.toml").write_text(f'models = ["mine.py:Mine"]\n{text}')
    return sweep_here(folder / "study.toml", **options)


@pytest.mark.parametrize(
    ("preset", "settings", "label"),
    [
        (None, {}, "m"),
        ("paper", {"guarded": False}, "m (paper)"),
        ("guarded", {"guarded": True}, "m (guarded)"),
        ("guarded", {}, "m (guarded)"),
        ("paper", {"guarded": True}, "m (paper, guard on)"),
        ("guarded", {"guarded": False}, "m (guarded, guard off)"),
        (None, {"guarded": True}, "m (guard on)"),
    ],
)
def test_a_label_says_where_the_guard_contradicts_the_preset(preset, settings, label):
    assert model_label("m", preset, settings | {"trend_damping": 0.5}) == label


def test_a_plugins_own_setting_named_guarded_is_not_the_guard():
    assert model_label("m", "quick", {"guarded": True}) == "m (quick)"


def test_a_version_1_journal_gives_the_presets_in_a_last_column(tmp_path):
    folder = copied("sweep", tmp_path)
    stored = {e["row"]["model"]: e["result"]["preset"] for e in read_journal(folder)}
    before = pd.read_parquet(folder / "results.parquet")
    after = write_tables(folder, [], lambda _: True).to_pandas()
    assert list(after)[-1] == "preset" and after[list(before)].equals(before)
    assert dict(zip(after.model, after.preset, strict=True)) == stored == compare(folder).presets


def test_version_1_results_alone_name_no_preset(tmp_path):
    found = compare(shutil.copy(V1 / "sweep/results.parquet", tmp_path))
    assert found.presets == {} and "dgp" in found.mean_ranks


def test_text_has_labels_and_keys_keep_the_plain_names(tmp_path):
    folder = copied("sweep", tmp_path)
    for style in ([], ["--latex"]):
        for table in ("ranks", "scores"):
            assert "rain-gp (paper)" in invoke("compare", folder, "--table", table, *style).stdout
    found = json.loads(invoke("compare", folder, "--json", "--control=dgp").stdout)
    assert (found["control"], found["presets"]["dgp"]) == ("dgp", "paper")
    assert compare(folder, control="dgp (paper)").control == "dgp"
    page, printed = Read(folder), invoke("compare", folder, "--csv").stdout
    assert {"dgp (paper)", "rain-gp (paper)"} <= {row[0] for row in page.rows("skill")}
    for rows in (
        csv.DictReader(io.StringIO(printed)),
        *map(page.export, ("skill.csv", "runs.csv")),
    ):
        assert {row["model"]: row["preset"] for row in rows} == found["presets"]


def test_a_grid_over_the_guard_and_failed_runs(tmp_path):
    stations = {"a": synthetic_station(1, 1994, 2012), "short": synthetic_station(2, 2013, 2014)}
    grid = "members = 2\n[grid]\nguarded = [false, true]"
    results = sweep_here(write_study(tmp_path, grid, stations, seeds=1))
    rows = results.select(["status", "guarded", "preset"]).to_pylist()
    assert {tuple(row.values()) for row in rows} == {
        (status, *kind)
        for status in ("ok", "failed")
        for kind in ((False, "paper"), (True, "paper, guard on"))
    }
    assert labels(results) == {
        "rain-gp guarded=False (paper)",
        "rain-gp guarded=True (paper, guard on)",
    }
    wanted = {"rain-gp guarded=false": "paper", "rain-gp guarded=true": "paper, guard on"}
    alone = shutil.copy(tmp_path / "out/results.parquet", tmp_path / "copy.parquet")
    assert compare(tmp_path / "out").presets == compare(alone).presets == wanted
    guarded = results["folder"][1].as_py()
    assert "rain-gp (paper, guard on)" in Read(tmp_path / "out" / guarded).text("top")


def test_one_model_under_two_presets_is_given_both_names(tmp_path):
    plugin_sweep(tmp_path, "seeds = 1")
    results = plugin_sweep(tmp_path, "seeds = 2", preset="tiny")
    assert results["preset"].to_pylist() == ["small", "tiny"]
    [model] = set(results["model"].to_pylist())
    assert labels(results) == {f"{model} (small or tiny)"}
    assert compare(tmp_path / "out").presets == {model: "small or tiny"}


def test_a_plugins_setting_named_preset_is_not_taken_for_the_preset(tmp_path):
    results = plugin_sweep(tmp_path, 'seeds = 1\n[grid]\npreset = ["a", "b"]')
    assert results["setting_preset"].to_pylist() == ["a", "b"]
    names = [f"{results['model'][0].as_py()} preset={value}" for value in "ab"]
    assert labels(results) == {f"{name} (small)" for name in names}
    assert compare(results).presets == dict.fromkeys(names, "small")

    # Version 1 gave the setting the column `preset`.
    old = results.drop_columns("preset").to_pandas().rename(columns={"setting_preset": "preset"})
    assert labels(pa.Table.from_pandas(old)) == set(names) == set(compare(old).mean_ranks)
    assert compare(old).presets == {}
