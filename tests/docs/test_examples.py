"""The code and the commands of the README and the manual, as written but for their size."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import typer

from evoray.cli.app import app
from evoray.weather import synthetic_station, write_station
from tests.cli.commands import invoke
from tests.docs.runner import DOCS, PAGES, ROOT, code_blocks, follow
from tests.studies.fetching.mirror import ATLANTA, BOSTON, dly, serving

SET = "--set population=20 --set generations=1"
SMALL_RUNS = {"evoray run dgp": f"evoray run dgp {SET}"}
SMALL = "population = 20\ngenerations = 1"
# For each page, the edits that make its examples cheap.
EDITS = {
    "concepts/guard.md": SMALL_RUNS,
    "how-to/backtest.md": {
        '"2006:2015"': f'"2015"\n[settings]\n{SMALL}\npaths = 20\nsample = 5\ndraws = 5',
        "[3, 4, 5, 6, 7, 8, 9, 10]": "[3]\npaths = 200",
        "--out out/backtest": "--dry-run",
    },
    "how-to/compare.md": {"seeds = 3": 'seeds = 2\ntrain = "2014"'},
    "how-to/fetch.md": {},
    "how-to/from-deap.md": {},
    "how-to/from-pymoo.md": {},
    "how-to/from-pysr.md": {"generations=30": "generations=3"},
    "how-to/genes.md": {},
    "how-to/losses.md": {},
    "how-to/objectives.md": {},
    "how-to/plug-in.md": {},
    "how-to/price.md": {"--method mcrp": "--method mcrp --set max_order=1 --set max_harmonics=1"},
    "how-to/read-data.md": {},
    "how-to/report.md": {},
    "how-to/run.md": SMALL_RUNS | {'"population": 200': '"population": 20, "generations": 1'},
    "how-to/sweep.md": {
        "2011:2015": "2015",
        "seeds = 50": "seeds = 1",
        'estimate_sweep("study.toml")': 'estimate_sweep("study.toml", workers=0)',
        "generations = 40": "generations = 1\npopulation = 20",
        "[500, 1000]": "[20, 30]",
    },
    "how-to/switches.md": {},
    "how-to/trees.md": {},
    "how-to/tune.md": {
        "budget = 500": "budget = 20\ntrain_years = 1\n[settings]\ngenerations = 1",
        "low = 200, high = 1000": "low = 20, high = 40",
        "2011:2015": "2015",
    },
    "models/baselines.md": {
        "max_order=1": "max_order=1 --set max_harmonics=1",
        "run wavelet": "run wavelet --set lags=1 --set max_units=0 --set max_cycles=0",
    },
    "models/classifiers.md": SMALL_RUNS
    | {
        "classifier=qda": "classifier=qda --set criterion_grid=3",
        "generations = 30": SMALL,
        "2005:2014": "2014",
        ", [0.5, 0.51], [0.35, 0.62], [0.44, 0.82], [0.11, 0.37]": ", [0.35, 0.62]",
    },
    "models/dgp.md": SMALL_RUNS,
    "models/series.md": {"run series": f"run series {SET}"},
    "models/smgp.md": {"run smgp": f"run smgp {SET} --set sample=5 --set draws=5 --set paths=50"},
    "models/temperature.md": {
        "--preset paper": f"--preset paper {SET}",
        'preset="paper"': 'preset="paper", settings={"population": 20, "generations": 1}',
    },
    "start/formula.md": {},
    "start/own-problem.md": {},
    "start/price.md": {},
    "start/sweep.md": {"seeds = 2": f"seeds = 2\n[settings]\n{SMALL}"},
}
# tests/test_install.py runs the demo.
OTHER_PAGES = {"start/install.md"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The station files that the pages take for granted."""
    folder = tmp_path_factory.mktemp("files")
    (folder / "stations").mkdir()
    write_station(synthetic_station(1, 1970, 2016), folder / "gauge.csv")
    shutil.copy(folder / "gauge.csv", folder / "stations" / "a.csv")
    return folder


@pytest.fixture
def workspace(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work"))


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback in NOAA's place."""
    with serving(**{name: dly(name) for name in (ATLANTA, BOSTON)}) as server:
        monkeypatch.setenv("EVORAY_GHCN_URL", server.url)
        monkeypatch.setenv("EVORAY_CACHE", str(tmp_path / "cache"))
        yield server


def followed(page):
    return follow(DOCS / page, EDITS[page])


def shown_output(page):
    [text] = [block.text for block in code_blocks(DOCS / page) if block.language == "text"]
    return text


def test_every_page_with_examples_is_followed():
    pages = {
        page.relative_to(DOCS).as_posix()
        for page in DOCS.rglob("*.md")
        if any(block.language == "python" for block in code_blocks(page))
        or any(block.language == "sh" and block.commands() for block in code_blocks(page))
    }
    assert pages == EDITS.keys() | OTHER_PAGES


def test_every_command_has_only_options_that_exist(monkeypatch):
    monkeypatch.setenv("RAY_API_SERVER_ADDRESS", "http://127.0.0.1:8265")
    root, count = typer.main.get_command(app), 0
    for block in (block for page in PAGES for block in code_blocks(page)):
        for words in block.commands() if block.language in ("sh", "console") else ():
            command = root
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            command.make_context(command.name, words)  # parses, and does not run
            count += 1
    assert count > 50


@pytest.mark.usefixtures("workspace")
class TestPages:
    def test_the_readme(self, mirror):
        mirror.files[f"/daily/all/{ATLANTA}.dly"] = dly(first="2000-01", last="2025-12")
        printed = follow(ROOT / "README.md", SMALL_RUNS | {"out/gauge.csv": "gauge.csv"})
        assert printed[1].startswith("date,predicted,") and "burn" in printed[-1]
        assert json.loads(Path("out/kepler/result.json").read_text())["test"]["rmse"] < 1e-5

    def test_a_problem_of_your_own_finds_the_law(self):
        rows = csv.DictReader(followed("start/own-problem.md")[-1].splitlines())
        assert [float(row["predicted"]) for row in rows] == pytest.approx([-6, 6], abs=1e-3)

    @pytest.mark.parametrize("page", ["start/formula.md", "start/price.md", "concepts/guard.md"])
    @pytest.mark.full
    def test_the_output_shown_is_printed(self, page):
        assert " ".join(shown_output(page).split()) in " ".join("".join(followed(page)).split())

    @pytest.mark.full
    def test_the_loss_finds_the_line(self):
        assert followed("how-to/losses.md") == []  # its comments say what it must print

    @pytest.mark.full
    def test_a_sweep_has_twelve_runs_and_a_report(self):
        followed("start/sweep.md")
        assert len(list(Path("out/study/runs").rglob("model.json"))) == 12
        assert Path("out/study/report.html").exists()

    def test_fetching_downloads_each_station_once(self, mirror):
        listed, paths = followed("how-to/fetch.md")
        assert ATLANTA in listed and len(paths.splitlines()) == len(mirror.asked) == 2

    @pytest.mark.full
    def test_comparing_gives_each_form_of_output(self):
        for seed in (2, 3):
            write_station(synthetic_station(seed, 2003, 2015), f"stations/s{seed}.csv")
        _, text, document, tests, latex, climate, ranks = followed("how-to/compare.md")
        assert "Friedman" in text and json.loads(document)["seeds"] == "best"
        assert tests.count("dgp,rain-gp") == 3 and "tabular" in latex
        assert "annual_rain_mm" in climate and ranks.splitlines()[1].startswith("climatology,1.33")

    @pytest.mark.full
    def test_tuning_ends_before_the_held_out_years(self):
        followed("how-to/tune.md")
        assert json.loads(Path("out/tuning/settings.json").read_text())["last_day"] == "2001-01-30"

    @pytest.mark.full
    def test_the_classifiers_are_all_ranked(self):
        ranks = followed("models/classifiers.md")[-1]
        for name in ("rules", "svm", "rbf", "ripper", "qda", "naive-bayes"):
            assert f"classifier={name}" in ranks

    @pytest.mark.full
    def test_the_toolbox_finds_all_ones(self):
        assert followed("how-to/from-deap.md") == []  # its comment says what it must print

    @pytest.mark.parametrize(
        ("page", "written"),
        [
            ("how-to/objectives.md", "out/box/front.parquet"),
            ("how-to/plug-in.md", "out/starter/model.json"),
            ("how-to/price.md", "out/call/price.json"),
            ("how-to/read-data.md", "clean.csv"),
            ("how-to/report.md", "call.html"),
            ("how-to/run.md", "out/example/model.json"),
            ("models/series.md", "out/series/predictions.parquet"),
            ("how-to/sweep.md", "out/study/results.parquet"),
            ("models/baselines.md", "out/wavelet/model.json"),
            ("models/dgp.md", "out/gauge/model.json"),
            ("models/smgp.md", "out/smgp/model.json"),
            ("models/temperature.md", "out/daily/model.json"),
        ],
    )
    @pytest.mark.full
    def test_the_examples_write_their_files(self, page, written):
        followed(page)
        assert Path(written).exists()

    @pytest.mark.full
    @pytest.mark.parametrize("page", ["genes", "from-pymoo", "switches"])
    def test_a_program_prints_what_its_comments_say(self, page):
        assert followed(f"how-to/{page}.md") == []

    def test_the_backtest_passes_a_dry_run(self):
        assert "5 runs" in followed("how-to/backtest.md")[0]

    @pytest.mark.full
    def test_the_example_of_tuning_passes_a_dry_run(self):
        write_station(synthetic_station(1, 1949, 2016), "stations/a.csv")
        tuning = shutil.copy(ROOT / "examples/tuning.toml", ".")
        result = invoke("tune", tuning, "--dry-run", "--workers=0")
        assert result.exit_code == 0 and "1,000" in result.stdout
