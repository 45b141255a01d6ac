"""The page on the rivals for daily temperature, followed as written."""

import re
import shlex
from pathlib import Path

import pytest

from evoray.studies.plugins.registry import Model
from evoray.weather import synthetic_station, write_station
from tests.cli.commands import invoke
from tests.plugins.test_tutorial import blocks

PAGE = (Path(__file__).parents[2] / "docs" / "rivals-temperature.md").read_text("utf-8")
RIVALS = ["alaton", "benth", "wavelet", "nn", "rbf", "svr"]
SMALL = """
[settings]
lags = 1
max_units = 0
max_cycles = 0
epochs = 2
clusters = 2
epsilon = 6
members = 1
population = 20
generations = 1
"""


def test_the_commands_can_be_followed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cities").mkdir()
    write_station(synthetic_station(1, 1980, 2001), "cities/atlanta.csv")
    printed = []
    for language, text in blocks(PAGE):
        if language == "toml":
            Path(text.split()[1]).write_text(text.replace("seeds = 50", "seeds = 1") + SMALL)
        for line in text.splitlines() if language == "sh" else ():
            words = shlex.split(line)[1:]
            cheap = {"run": ["--set=lags=2", "--set=max_units=0"], "sweep": ["--workers=0"]}
            result = invoke(*words, *cheap.get(words[0], []))
            assert result.exit_code == 0, f"{line}\n{result.output}"
            printed.append(result.stdout)
    ranked = re.findall(r"^([a-z-]+(?: \(best\))?) +\d\.\d\d ", printed[-1], re.MULTILINE)
    assert set(ranked) == {*RIVALS, "daily-gp", "daily-gp (best)"}


@pytest.mark.parametrize("name", RIVALS)
def test_the_settings_are_those_of_the_page(name):
    rows = re.findall(r"^\| (All|`[^|]+`) \| `(\w+)` \| `?([^|`]+)`? \|", PAGE, re.MULTILINE)
    listed = {key: value for who, key, value in rows if who == "All" or f"`{name}`" in who}
    kind = Model(name).kind
    settings = kind.Settings(index="temperature", **kind.presets["paper"]).model_dump()
    elsewhere = {"index", "unit", "base", "window", "max_missing"}
    assert listed == {
        key: "Unset" if value is None else str(value).lower()
        for key, value in settings.items()
        if key not in elsewhere
    }
