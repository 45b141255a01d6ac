"""The page on tuning and the example, as written but for their size."""

import shutil
from pathlib import Path

from evoray.weather import synthetic_station, write_station
from tests.cli.commands import invoke
from tests.studies.prices import test_manual as manual

ROOT = Path(__file__).parents[3]


def write_stations():
    Path("stations").mkdir()
    write_station(synthetic_station(1, 1949, 2016), "stations/a.csv")


def test_the_page_can_be_followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_stations()
    page = (ROOT / "docs/tuning.md").read_text("utf-8")
    small = "budget = 20\n[settings]\ngenerations = 1"
    Path("tuning.md").write_text(page.replace("budget = 500", small), "utf-8")
    monkeypatch.setattr(manual, "DOCS", tmp_path)
    dry, tuned, swept, ran = manual.follow("tuning.md", "--workers=0")
    assert "20 runs" in dry and "up to 2001-01-30" in tuned
    assert "10 runs are in" in swept and "\n1 generations" in ran


def test_the_example_passes_a_dry_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_stations()
    result = invoke(
        "tune", shutil.copy(ROOT / "examples/tuning.toml", "."), "--dry-run", "--workers=0"
    )
    assert (
        result.exit_code == 0 and "1,000 runs" in result.stdout and "Left out" not in result.stderr
    )
    assert {path.name for path in tmp_path.iterdir()} == {"stations", "tuning.toml"}
