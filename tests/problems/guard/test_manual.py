"""The commands and the settings of docs/guarded.md, as written."""

import re
import shlex

from evoray.studies.plugins.registry import Model
from evoray.weather import synthetic_station, write_station
from tests.cli.commands import invoke
from tests.plugins.test_tutorial import blocks
from tests.problems.specimens import GUARDED_MODELS
from tests.studies.prices.test_manual import DOCS

PAGE = (DOCS / "guarded.md").read_text("utf-8")
CHEAP = ["--set=population=40", "--set=generations=2", "--workers=0"]


def test_a_run_gives_the_verdict_shown_and_then_a_price(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_station(synthetic_station(1, 1970, 2015), "gauge.csv")
    page = dict(blocks(PAGE))
    running, pricing = (shlex.split(line)[1:] for line in page["sh"].splitlines())
    done, priced = invoke(*running, *CHEAP), invoke(*pricing)
    assert (done.exit_code, priced.exit_code) == (0, 0), done.output + priced.output
    assert " ".join(page["text"].split()) in " ".join(done.stdout.split())
    assert "dgp from out/guarded" in priced.stdout


def test_the_settings_are_those_of_every_model():
    rows = re.findall(r"^\| `(\w+)` \| ([\d.]+) \|.*?(?:([\d.]+) for rain )?\|$", PAGE, re.M)
    assert len(rows) == 8
    for kind in (Model(name).kind for name in GUARDED_MODELS):
        settings = kind.Settings(**kind.presets["guarded"])
        for name, value, for_rain in rows:
            expected = for_rain if for_rain and settings.index == "rain" else value
            assert getattr(settings, name) == float(expected), (kind, name)
