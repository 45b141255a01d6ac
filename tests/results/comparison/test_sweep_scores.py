"""Comparisons of real sweeps, against pandas on their results."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from evoray.engine import InputError
from evoray.results.comparison.sweep_scores import range_coverage
from evoray.results.journal import journal_line
from evoray.studies import compare
from evoray.weather import synthetic_station
from tests.studies.specimens import station, sweep_here, write_study

YEARS = {"test": None, "test_years": "2012:2013"}
SHALLOW, DEEP = "rain-gp max_depth=3", "rain-gp max_depth=4"


def swept(folder, tables="", **keys):
    results = sweep_here(write_study(folder, tables, **keys)).to_pandas()
    return folder / "out", results


@pytest.fixture(scope="module")
def rain(tmp_path_factory):
    """Two stations × three models × two years × three seeds."""
    folder, grid = tmp_path_factory.mktemp("rain"), "[grid.rain-gp]\nmax_depth = [3, 4]"
    out, results = swept(folder, grid, models=["rain-gp", "climatology"], seeds=3, **YEARS)
    results["name"] = results.max_depth.map({3: SHALLOW, 4: DEEP}).fillna("climatology")
    return out, results


def pooled(runs, column="test_rmse", power=2):
    years = runs.groupby("test")[[column, "test_rows"]].mean()
    return np.average(years[column] ** power, weights=years.test_rows) ** (1 / power)


def assert_scores(found, results, score):
    expected = {key: score(runs) for key, runs in results.groupby(["station", "name"])}
    scores = {(s, m): value for s, row in found.scores.items() for m, value in row.items()}
    assert scores == approx(expected)


def rewritten(out, tmp_path, change):
    """A copy of the journal alone, with each entry changed or, for None, dropped."""
    first, *lines = (out / "journal.jsonl").read_bytes().splitlines(keepends=True)
    entries = filter(None, (change(json.loads(line)) for line in lines))
    (tmp_path / "journal.jsonl").write_bytes(
        b"".join([first, *map(journal_line, entries), b'{"ro'])
    )
    return tmp_path


def test_years_are_pooled_and_grid_variants_compete(rain):
    out, results = rain
    found = compare(out)
    assert_scores(found, results, pooled)
    assert (found.warnings, found.unit, found.baseline) == ([], "mm", "climatology")
    assert_scores(compare(out, measure="MAE"), results, lambda runs: pooled(runs, "test_mae", 1))
    assert list(compare(out, by="period").scores) == ["a 2012", "a 2013", "b 2012", "b 2013"]
    assert set(compare(out, only={"max_depth": 3}).mean_ranks) == {SHALLOW, "climatology"}


def test_each_year_has_its_own_best_seed(rain):
    out, results = rain
    best = results.loc[results.groupby(["station", "name", "test"]).train_rmse.idxmin()]
    assert_scores(compare(out, seeds="best"), best, pooled)


@pytest.mark.parametrize("measure", ["rmse", "mae"])
def test_skill_needs_no_climatology_among_the_models(rain, measure):
    scores = compare(rain[0], measure=measure).scores
    ratios = [row[DEEP] / row["climatology"] for row in scores.values()]
    skill = compare(rain[0], measure=measure, only={"model": DEEP}).skill[DEEP]
    assert skill.skill == approx(1 - np.prod(ratios) ** 0.5)


@pytest.mark.parametrize("only", [{}, {"station": "a"}, {"station": "a", "test": 2012}])
def test_days_and_seeds_do_not_make_up_for_too_few_years(rain, only):
    skill = compare(rain[0], only=only).skill[DEEP]
    assert (skill.lower, skill.resampled, skill.verdict) == (None, None, "not shown")


def test_coverage(rain):
    assert range_coverage(np.array([10.0, 50]), np.array([0.0, 20])) == 0.25
    assert range_coverage(np.array([10.0, 50]), np.array([60.0, 70])) == 0
    out, results = rain

    def coverage(folder):
        rows = pd.read_parquet(out / folder / "predictions.parquet").query("split == 'test'")
        low = max(rows.predicted.min(), rows.actual.min())
        high = min(rows.predicted.max(), rows.actual.max())
        return max(high - low, 0) / (rows.actual.max() - rows.actual.min())

    found = compare(out, measure="coverage")
    assert_scores(found, results, lambda runs: runs.folder.map(coverage).mean())
    assert found.higher_is_better


def test_a_run_whose_predictions_are_lost_counts_as_failed(rain, tmp_path):
    out = shutil.copytree(rain[0], tmp_path / "out")
    gone, damaged = (out / folder / "predictions.parquet" for folder in rain[1].folder[:2])
    gone.unlink()
    damaged.write_text("?")
    assert compare(out, measure="coverage").runs["climatology"].failed == 2


def test_the_results_alone_give_the_same(rain, tmp_path):
    out, results = rain
    shutil.copy(out / "results.parquet", tmp_path)
    assert compare(tmp_path).scores == compare(out).scores
    results.drop(columns="name").astype({"max_depth": "Int64"}).to_csv(tmp_path / "r.csv")
    assert compare(tmp_path / "r.csv").mean_ranks == compare(out).mean_ranks


def test_an_unfinished_sweep_with_a_failure(rain, tmp_path):
    def change(entry):
        row = entry["row"]
        if (row["station"], row["model"], row["test"]) == ("b", "climatology", "2013"):
            return None
        if (row["station"], row["model"], row["seed"]) == ("a", "climatology", 2):
            row |= {"status": "failed", "error": "Out of memory."}
        return entry

    out, results = rain
    found = compare(rewritten(out, tmp_path, change))
    assert vars(found.runs["climatology"]) == {"ok": 7, "failed": 2, "missing": 3}
    assert found.left_out == {"b 2013": ["climatology"]}
    assert [each.error for each in found.lost_runs] == ["Out of memory."] * 2 + [None]
    assert_scores(found, results.query("station == 'a' or test == '2012'"), pooled)


def test_failures_are_shown_until_they_leave_the_study(tmp_path):
    stations = {"a": station(1), "short": synthetic_station(2, 2013, 2014)}
    out, _ = swept(tmp_path, stations=stations, models=["climatology"])
    [lost] = compare(out).lost_runs
    assert (lost.station, lost.seeds) == ("short", ["1", "2"]) and "short.csv" in lost.error
    swept(tmp_path, data=["a.csv"], models=["climatology"])
    assert compare(out).lost_runs == []


def test_other_rows_targets_and_training_years_are_told_apart(rain, tmp_path):
    def fewer_rows(entry):
        entry["row"]["test_rows"] -= entry["row"]["model"] == "rain-gp"
        return entry

    [warning] = compare(rewritten(rain[0], tmp_path, fewer_rows)).warnings
    assert "rows" in warning and "a 2012" in warning
    out, _ = swept(tmp_path, "[grid]\nwindow = [7, 31]", models=["climatology"], seeds=1)
    [warning] = compare(out).warnings
    assert all(fact in warning for fact in ("window=7", "7-day rainfall", "31-day rainfall"))
    swept(tmp_path, "[grid]\nwindow = [7]", models=["climatology"], seeds=1, train="2011")
    assert "climatology window=7 train_years=1" in compare(out).mean_ranks


def test_accuracy_is_better_when_higher(rain, tmp_path):
    def classified(entry):
        row = entry["row"]
        row |= {"test_accuracy": 1 - row["test_rmse"] / 1000, "test_baseline_accuracy": 0.5}
        return entry

    only = {"test": 2012}
    found = compare(rewritten(rain[0], tmp_path, classified), measure="accuracy", only=only)
    errors = compare(rain[0], only=only)
    assert found.mean_ranks == errors.mean_ranks and found.accuracy_against_rmse.r == approx(-1)
    assert found.skill[DEEP].by_station["a"] == approx(1 - errors.scores["a"][DEEP] / 500)
    assert any("class_bounds" in note for note in found.notes)


@pytest.fixture(scope="module")
def bounded(tmp_path_factory):
    grid = '[grid]\nclassifier = ["rules", "qda"]\nclass_bounds = [[0.2, 0.9], [0.45, 0.6]]'
    return swept(tmp_path_factory.mktemp("bounded"), grid, models=["dgp"], seeds=1)


def test_classifiers_are_ranked_over_the_bounds_that_they_share(bounded):
    out, results = bounded
    assert (
        results.groupby(["station", "class_bounds"]).test_baseline_accuracy.nunique() == 1
    ).all()
    results = results.assign(name="dgp classifier=" + results.classifier)
    found = compare(out, measure="accuracy")
    assert_scores(found, results, lambda runs: runs.test_accuracy.mean())
    assert not found.warnings and not any("class_bounds" in note for note in found.notes)
    assert len(compare(out, measure="accuracy", by="period").scores) == 4
    one = compare(out, measure="accuracy", only={"class_bounds": "[0.2,0.9]", "test": 2012})
    first = results[results.class_bounds == "[0.2, 0.9]"]
    assert_scores(one, first, lambda runs: runs.test_accuracy.item())
    alone = compare(out, measure="accuracy", only={"station": "a"})
    assert [skill.resampled for skill in alone.skill.values()] == [None, None]


def test_bounds_that_one_classifier_lacks_are_left_out_for_all(bounded, tmp_path):
    def lose_one(entry):
        settings = entry["identity"]["settings"]
        which = entry["row"]["station"], settings["classifier"], settings["class_bounds"]
        return None if which == ("a", "qda", [0.2, 0.9]) else entry

    found = compare(rewritten(bounded[0], tmp_path, lose_one), measure="accuracy")
    assert found.left_out == {"a 2012 class_bounds=[0.2,0.9]": ["dgp classifier=qda"]}
    assert found.runs["dgp classifier=qda"].missing == 1


def test_bounds_compete_where_nothing_else_varies(bounded, tmp_path):
    def rules(entry):
        return entry if entry["identity"]["settings"]["classifier"] == "rules" else None

    found = compare(rewritten(bounded[0], tmp_path, rules), measure="accuracy")
    assert set(found.mean_ranks) == {"dgp class_bounds=[0.2,0.9]", "dgp class_bounds=[0.45,0.6]"}
    assert any("class_bounds" in note for note in found.notes)


def test_results_saved_as_csv_keep_the_stations_names(bounded, tmp_path):
    bounded[1].replace({"station": {"a": "007", "b": "7"}}).to_csv(tmp_path / "r.csv", index=False)
    found, whole = (compare(each).scores for each in (tmp_path / "r.csv", bounded[0]))
    assert found == {"007": approx(whole["a"]), "7": approx(whole["b"])}


def test_errors_of_temperature_indices(tmp_path):
    stations = {"a": synthetic_station(1, 2000, 2012)}
    out, results = swept(tmp_path, stations=stations, models=["daily-gp"])
    found = compare(out, measure="ape", also_best="daily-gp")
    assert len(found.scores) == 2 * 2 * 5
    errors = [
        each["error_percent"]["free_running"]
        for folder in results.sort_values("train_rmse", kind="stable").folder
        for each in json.loads((out / folder / "result.json").read_text())["daily"]["indices"]
        if (each["index"], each["months"]) == ("hdd", 3)
    ]
    expected = {"daily-gp": np.mean(errors), "daily-gp (best)": errors[0]}
    assert found.scores["a hdd free_running 3m"] == approx(expected)
    only = {"index": "pac", "scheme": "one_day_ahead", "months": [1, 12]}
    assert len(compare(out, measure="ape", only=only).scores) == 2


def test_a_backtest(tmp_path):
    terms = '[backtest]\nindex = "rain"\nmonths = [3, 4, 5]\npaths = 100'
    out, _ = swept(tmp_path, terms, models=["burn", "climatology"], seeds=1, **YEARS)
    contracts = pd.read_parquet(out / "contracts.parquet").rename(columns={"model": "name"})
    found = compare(out)
    assert_scores(found, contracts, lambda rows: rows.crps.mean())
    assert (found.baseline, found.skill["burn"].skill) == ("burn", 0)
    medians = compare(out, measure="median-deviation")
    assert_scores(medians, contracts, lambda rows: rows.deviation.median())
    assert len(compare(out, by="contract").scores) == 12


def test_a_sweep_of_tables(tmp_path):
    x = np.linspace(1, 2, 40)
    for name, y in (("p", x**2.5), ("q", np.exp(x))):
        pd.DataFrame({"x": x, "y": y}).to_csv(tmp_path / f"{name}.csv", index=False)
    keys = {"data": ["p.csv", "q.csv"], "models": ["regression"], "train": None, "test": None}
    out, results = swept(tmp_path, "[grid.regression]\npopulation = [20, 100]", target="y", **keys)
    results["name"] = "regression population=" + results.population.astype(str)
    found = compare(out)
    assert_scores(found, results, lambda runs: runs.test_rmse.mean())
    assert found.baseline == "training mean"


def test_what_is_no_sweep_or_no_measure(rain, tmp_path):
    with pytest.raises(InputError, match=r"journal\.jsonl"):
        compare(tmp_path)
    with pytest.raises(InputError, match=r"'ape'.*coverage, "):
        compare(rain[0], measure="ape")
    with pytest.raises(InputError, match=f"'{SHALLOW}', '{DEEP}'"):
        compare(rain[0], control="rain-gp")
    with pytest.raises(InputError, match="no runs"):
        compare(rewritten(rain[0], tmp_path, lambda _: None))
