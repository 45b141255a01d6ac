"""The code and the commands of docs/plugins.md, as written."""

import csv
import re
import runpy
import shlex
from pathlib import Path

import pytest

from tests.cli.commands import invoke

PAGE = Path(__file__).parents[2] / "docs" / "plugins.md"


def blocks(text):
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("on_ray", [False, pytest.param(True, marks=pytest.mark.full)])
def test_the_tutorial_can_be_followed(on_ray, tmp_path, monkeypatch, request):
    if on_ray:
        request.getfixturevalue("cluster")
    monkeypatch.chdir(tmp_path)
    tutorial, _, reference = PAGE.read_text("utf-8").partition("\n## Examples")
    said = {}
    for language, text in blocks(tutorial):
        if language != "sh":
            name = "new.csv" if language == "csv" else text.split()[1]
            Path(name).write_text(text)
            continue
        for line in text.splitlines():
            _, *words = shlex.split(line)
            here = ["--workers", "0"] * (not on_ray and words[0] in ("run", "check", "sweep"))
            said[words[0], words[1]] = result = invoke(*words, *here)
            assert result.exit_code == 0, f"{line}\n{result.output}"

    [note] = re.findall("The run says `(.*?)`", tutorial)
    assert note in said["run", "signed.py:Signed"].stderr
    assert "node_cost" in said["models", "brief.py:Brief"].stdout
    assert "4 runs are in" in said["sweep", "study.toml"].stdout
    rows = csv.DictReader(said["predict", "out/signed"].stdout.splitlines())
    assert [float(row["predicted"]) for row in rows] == pytest.approx([-6, 6], abs=1e-3)

    [code] = [text for language, text in blocks(reference) if language == "python"]
    Path("checking.py").write_text(code)
    assert runpy.run_path("checking.py")["report"].passed


def test_its_links_lead_somewhere():
    links = re.findall(r"\]\(([^)#]+)", PAGE.read_text("utf-8"))
    assert links and [link for link in links if not (PAGE.parent / link).exists()] == []
