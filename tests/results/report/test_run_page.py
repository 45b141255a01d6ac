import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from evoray.engine import InputError
from evoray.problems.rainfall.dgp.model import Rule
from evoray.studies import report, run
from evoray.weather import synthetic_station, write_station
from tests.cli.commands import invoke, run_arguments
from tests.results.report.pages import READING, V1, Read, copied, edit, two_gauges, words
from tests.studies.specimens import substance

STORED = sorted(str(path.parent.relative_to(V1)) for path in V1.glob("**/result.json"))


@pytest.mark.parametrize("name", [name for name in STORED if not name.startswith("tuning")])
def test_every_stored_run_stands_beside_its_baseline(name, tmp_path):
    page = Read(V1 / name, tmp_path / "page.html")
    test = json.loads((V1 / name / "result.json").read_text())["test"]
    assert " beats " not in page.answer
    [row] = [row for row in page.rows("forecast") if re.match("Test( |$)", row[0])]
    shown = [float(cell.replace(",", "")) for cell in row[2:4]]
    assert shown == pytest.approx([test["rmse"], test["baseline_rmse"]], rel=0.005)
    assert "(baseline)" in page.text("forecast")
    stored = pd.read_parquet(V1 / name / "predictions.parquet")
    assert ("% interval of" in page.text("forecast")) == ("lower" in stored)
    assert [float(row["predicted"]) for row in page.export("predictions.csv")] == [
        *stored.predicted
    ]


def test_a_curve_passes_through_the_values_on_its_axis(tmp_path):
    chart = Read(V1 / "run", tmp_path / "page.html").part("forecast").find(".//figure")
    ticks = [(float(t.get("y")[:-1]), float(t.text)) for t in chart.iterfind(".//text[@class='y']")]
    path = chart.find(".//path[@class='line model']").get("d")
    heights = np.cumsum(np.array(re.findall(r"-?\d+", path), float)[1::2]) / 20
    drawn = np.polyval(np.polyfit(*zip(*ticks, strict=True), 1), heights)
    rows = pd.read_parquet(V1 / "run/predictions.parquet").query("split == 'test'")
    assert drawn == pytest.approx(rows.predicted.to_numpy(), abs=0.2)


def test_the_calendar_chooses_as_the_model_does(tmp_path):
    months = Read(V1 / "run", tmp_path / "page.html").root.findall(".//ol/li")
    rules = map(Rule.model_validate, json.loads((V1 / "run/model.json").read_text())["rules"])
    for month, rule in zip(months, rules, strict=True):
        low, high = rule.lower.tenths_mm, rule.upper.tenths_mm
        a, b, c = rule.branches(np.array([low - 1, (low + high) / 2, high + 1])) + 1
        choices = f"≤ {low / 10:.1f} mm b{a} between b{b} ≥ {high / 10:.1f} mm b{c}"
        assert words(month).endswith(f"if {rule.predictor} is {choices}")


def test_each_island_has_a_line_of_its_own_kind(tmp_path):
    charts = Read(V1 / "run", tmp_path / "page.html").part("search").findall(".//figure")
    assert [words(chart.find("ul")) for chart in charts] == ["island 1 island 2"] * 2
    assert len({path.get("class") for path in charts[0].iter("path")}) == 2


@pytest.mark.parametrize(
    ("yearly_errors", "said"),
    [
        ([0.8, 0.7, 0.9, 0.8, 0.75, 0.85], "dgp beats climatology"),
        ([0.2, 1.3, 0.5, 1.2, 0.6, 1.1], "dgp is not shown to beat climatology"),
        ([0.5], "too short to rule out luck"),
        ([0.0] * 6, "its test RMSE is 100.0% lower (95% interval of skill: +100.0% to +100.0%)"),
        ([0.0, 0.0, 0.0, 0.0, 0.1, 0.2], "dgp beats climatology"),
        ([0.0, 1.3, 1.4, 1.2, 0.0, 1.1], "dgp does not beat climatology"),
        ([1.2, 1.3, 1.1, 1.2, 1.25, 1.15], "dgp does worse than climatology"),
    ],
)
def test_skill_is_claimed_only_if_the_years_agree(tmp_path, yearly_errors, said):
    folder, errors = copied("run", tmp_path), np.repeat(yearly_errors, 365)
    days = pd.date_range("2001-01-01", periods=len(errors)).date
    rows = {"date": days, "split": "test", "actual": 0.0, "predicted": errors, "climatology": 1.0}
    pd.DataFrame(rows).to_parquet(folder / "predictions.parquet")
    scores = {"rmse": float(np.sqrt(np.mean(errors**2))), "baseline_rmse": 1.0}
    edit(folder / "result.json", lambda result: result["test"].update(scores))
    assert said in Read(folder).answer


def test_the_interval_is_scipys_bootstrap_of_years_stretched_to_students_t(tmp_path):
    done = run("persistence", synthetic_station(1), test="2004:2015", out=tmp_path)
    rows = done.predictions.to_pandas().query("split == 'test'")
    squares = rows[["predicted", "climatology"]].sub(rows.actual, axis=0) ** 2
    own, usual = squares.groupby(pd.to_datetime(rows.date).dt.year).sum().to_numpy().T

    def log_ratio(own, usual, axis=-1):
        return np.log(own.sum(axis) / usual.sum(axis)) / 2

    found = stats.bootstrap([own, usual], log_ratio, paired=True, method="percentile", rng=1)
    centre, stretch = log_ratio(own, usual), 2.201 / 1.96 * (12 / 11) ** 0.5
    wanted = 1 - np.exp(centre + (np.array(found.confidence_interval)[::-1] - centre) * stretch)
    ends = re.search(r"skill: (.*)% to (.*)%", Read(tmp_path).answer.replace("−", "-"))
    assert ends and [float(end) / 100 for end in ends.groups()] == pytest.approx(wanted, abs=0.01)


def test_the_run_command_is_as_careful_as_the_page(tmp_path):
    write_station(synthetic_station(3, planted=True), tmp_path / "a.csv")
    small = "--set=population=60", "--set=generations=3", "--set=members=2"
    done = invoke(
        "run", "dgp", "--data", tmp_path / "a.csv", "--test=2015", *small, "--out", tmp_path / "o"
    )
    answer = Read(tmp_path / "o").answer
    assert "dgp is not shown to beat climatology in 2015" in answer and answer in done.stdout


@pytest.mark.parametrize("rival", sorted(path.name for path in V1.glob("rivals/*.json")))
def test_each_rivals_formulas_are_on_the_page(rival, tmp_path):
    stored = (V1 / "rivals" / rival).read_text()
    (copied("run", tmp_path) / "model.json").write_text(stored)
    shown = Read(tmp_path / "copy").text("model")
    assert all(" ".join(text.split()) in shown for text in json.loads(stored)["formulas"])


def test_a_run_without_a_test_claims_nothing(tmp_path):
    run("climatology", V1 / "synthetic.csv", train="2005:2010", out=tmp_path)
    page = Read(tmp_path)
    assert "has no test" in page.answer and "Training, which is no test" in page.text("forecast")


def test_a_daily_model_stands_beside_ar5(tmp_path):
    page = Read(V1 / "models/daily-gp", tmp_path / "page.html")
    assert "AR(5), whose RMSE is 2.15. Against that, the skill is −35.1%" in page.text("top")


def test_a_plugin_that_predicts_nothing_shows_its_genes(tmp_path):
    plugin = Path(__file__).parents[3] / "examples/genetic_algorithm.py"
    done = run(f"{plugin}:Tanks", None, out=tmp_path, settings={"population": 10, "generations": 2})
    page = Read(tmp_path)
    assert "predicts nothing" in page.answer
    assert dict(page.rows("model")) == {k: str(v) for k, v in done.model["genes"].items()}


def test_a_guards_verdict_follows_the_answer_and_unknown_shapes_are_passed_over(tmp_path):
    rule = {"predictor": "r_t1", "lower": 200.0, "upper": 900.0}
    members = [{"formulas": ["r_t1", "r_t2", "r_t3"], "rule": rule}, {"formulas": ["1"], "rule": 7}]
    guard = {
        "verdict": "Evolution added nothing.",
        "weight": 0,
        "usual": "A mean.",
        "members": members,
    }
    folder = copied("run", tmp_path)
    edit(folder / "model.json", lambda model: model.update(guard=guard, rules="?", genes=3))
    page = Read(folder)
    assert [each.get("id") for each in page.part("top")][1:3] == ["answer", "verdict"]
    assert page.text("verdict") == guard["verdict"]
    assert "≤ 20.0 mm b1 between b2 > 90.0 mm b3" in page.text("model")


def test_a_guarded_run_shows_its_verdict_band_and_rules_in_millimetres(tmp_path):
    data, settings = synthetic_station(3, planted=True), {"population": 60, "generations": 4}
    done = run("dgp", data, test="2015", preset="guarded", settings=settings, out=tmp_path)
    page, totals = Read(tmp_path), done.predictions["actual"].to_numpy()
    assert page.text("verdict") in done.description and "95% interval" in page.text("forecast")
    bounds = [float(mm) for mm in re.findall(r"[≤>] ([0-9.]+) mm", page.text("model"))]
    assert bounds and all(totals.min() < bound < totals.max() for bound in bounds)
    assert page.rows("calibration")[0][3] == f"{done.result['test']['coverage']:.1%}"


@pytest.mark.parametrize("model", ["dgp", "gp-arma"])
def test_where_evolution_added_nothing_the_page_shows_the_forecast_itself(model, tmp_path):
    settings = {"population": 10, "generations": 1, "members": 2, "evidence": 50}
    done = run(model, synthetic_station(1, 1990), test="2015", settings=settings, out=tmp_path)
    page, rows = Read(tmp_path), done.predictions.to_pandas().query("split == 'test'")
    assert "No evolved formula" in page.text("model") and not page.part("model").findall(".//math")
    if model == "dgp":
        about = page.part("model").find(".//svg").get("aria-label")
        shown, wanted = re.findall(r"[0-9.]+", about), rows.predicted.agg(["min", "max"])
    else:
        shown, wanted = [row[1] for row in page.rows("model")], rows.query("horizon == 1").predicted
    assert [float(each.replace(",", "")) for each in shown] == pytest.approx([*wanted], rel=0.01)


def test_the_command_on_the_page_reads_the_data_as_the_run_did(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = [f"--{name.replace('_', '-')}={value}" for name, value in READING.items()]
    first = ["run", "climatology", "--data", two_gauges(tmp_path), "--station=B", *options]
    assert invoke(*first, "--train=2010:2011", "--test=2012", "--out=out").exit_code == 0
    [command] = Read(tmp_path / "out").code()
    assert invoke(*shlex.split(command.replace("\\\n", ""))[1:]).exit_code == 0
    assert substance(tmp_path / "again") == substance(tmp_path / "out")
    assert "not recorded" not in Read(tmp_path / "out").text("rerun")
    edit(tmp_path / "out/result.json", lambda result: result["data"].pop("reading"))
    assert "not recorded" in Read(tmp_path / "out").text("rerun")


def test_the_command_on_the_page_makes_the_run_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "it's $(here)").mkdir()
    assert invoke(*run_arguments(folder, islands=2), "--preset=paper", "--seed=7").exit_code == 0
    [command] = Read(folder / "out").code()
    assert invoke(*shlex.split(command.replace("\\\n", ""))[1:]).exit_code == 0
    assert substance(tmp_path / "again") == substance(folder / "out")


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda f: (f / "result.json").unlink(), "has not finished"),
        (lambda f: (f / "model.json").write_text("{"), "model.json is not valid JSON"),
        (lambda f: (f / "history.parquet").write_text("?"), "history.parquet is damaged"),
        (lambda f: edit(f / "result.json", lambda r: r.pop("test")), "Cannot use .*result.json"),
        (lambda f: edit(f / "result.json", lambda r: r.update(format_version=9)), "later evoray"),
        (lambda f: (f / "report.html").write_text("my notes"), "is no evoray report"),
    ],
)
def test_bad_input_is_named(tmp_path, damage, said):
    damage(folder := copied("run", tmp_path))
    with pytest.raises(InputError, match=said):
        report(folder)


def test_the_command_replaces_its_own_page_and_refuses_another_folder(tmp_path):
    folder = copied("run", tmp_path)
    first, second = invoke("report", folder), invoke("report", folder)
    assert (
        first.stdout
        == second.stdout
        == f"{Read(folder).answer}\nThe report is in {folder}/report.html.\n"
    )
    refused = invoke("report", tmp_path / "nowhere")
    assert refused.exit_code == 2 and "not the folder of a run" in refused.stderr
