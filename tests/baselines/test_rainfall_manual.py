"""The page on the rainfall rivals: its commands as written, and its settings against the code."""

import json
import re
import shlex
from pathlib import Path

import pytest

from evoray.baselines.machine_learning.forecasters import EitherSettings
from evoray.baselines.machine_learning.knn import KNN
from evoray.baselines.machine_learning.rbf import RBF
from evoray.baselines.machine_learning.svr import SVR
from evoray.baselines.rainfall.arima import ARIMA
from evoray.baselines.rainfall.m5 import M5P, M5R
from evoray.baselines.rainfall.mcrp import MCRP
from evoray.baselines.rainfall.persistence import Persistence
from evoray.weather import RainSettings, synthetic_station, write_station
from tests.cli.commands import invoke
from tests.plugins.test_tutorial import blocks

PAGE = (Path(__file__).parents[2] / "docs" / "rivals-rainfall.md").read_text("utf-8")
CHEAPER = """
[settings]
population = 20
generations = 1
max_order = 1
max_harmonics = 1
"""


@pytest.mark.parametrize("model", [MCRP, ARIMA, SVR, RBF, M5P, M5R, KNN, Persistence])
def test_the_table_has_every_setting_with_its_value_in_the_papers_preset(model):
    section = PAGE.partition("\n## Settings")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (`.+?`) \| `(\w+)` \| `?([\w.]+)`? \|", section, re.MULTILINE)
    listed = {key: value for names, key, value in rows if f"`{model.__name__.lower()}`" in names}
    shared = EitherSettings if issubclass(model.Settings, EitherSettings) else RainSettings
    own = model.Settings(**model.presets["paper"]).model_dump(exclude=set(shared.model_fields))
    assert listed == {key: json.dumps(v).strip('"').removesuffix(".0") for key, v in own.items()}


def test_the_commands_price_a_run_and_rank_the_papers_eight_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stations").mkdir()
    for path in ("gauge.csv", "stations/gauge.csv"):
        write_station(synthetic_station(1, 1985, 2016), path)
    printed = {}
    for language, text in blocks(PAGE):
        if language == "toml":
            small = text.replace("seeds = 50", "seeds = 1").replace("2005:2014", "2013:2014")
            Path(text.split()[1]).write_text(small + CHEAPER)
            continue
        for line in text.splitlines():
            _, command, *rest = shlex.split(line)
            more = {"sweep": ["--workers=0"], "compare": ["--json"]}.get(command, [])
            result = invoke(command, *rest, *more)
            assert result.exit_code == 0, f"{line}\n{result.output}"
            printed[command] = result.stdout
    assert len(printed["predict"].splitlines()) == 1 + 31
    assert "paths of mcrp" in printed["price"]
    ranks = json.loads(printed["compare"])["mean_ranks"]
    assert sorted(ranks.values()) == list(range(1, 9))
