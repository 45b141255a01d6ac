"""The code and the commands of the pages on pricing, as written."""

import runpy
import shlex
from pathlib import Path

from evoray.weather import synthetic_station, write_station
from tests.cli.commands import invoke
from tests.plugins.test_tutorial import blocks

DOCS = Path(__file__).parents[3] / "docs"


def follow(page, *more):
    """Save each file, run each command and each program, and give what the commands print."""
    printed = []
    for language, text in blocks((DOCS / page).read_text("utf-8")):
        if language == "toml":
            Path(text.split()[1]).write_text(text)
        elif language == "python":
            Path("example.py").write_text(text)
            runpy.run_path("example.py")
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                result = invoke(*shlex.split(line, comments=True)[1:], *more)
                assert result.exit_code == 0, f"{line}\n{result.output}"
                printed.append(result.stdout)
    return printed


def test_the_walk_from_a_station_to_a_price(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = follow("pricing.md")
    page = blocks((DOCS / "pricing.md").read_text("utf-8"))
    shown = [text for language, text in page if language == "text"]
    assert shown and set(shown) <= set(printed)


def test_the_backtest_passes_a_dry_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stations").mkdir()
    write_station(synthetic_station(1, 1970), "stations/a.csv")
    [printed] = follow("backtests.md", "--dry-run", "--workers=0")
    assert "50 runs" in printed
