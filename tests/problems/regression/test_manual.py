"""The code, the commands and the settings of docs/regression.md, as written."""

import re
import runpy
import shlex
from pathlib import Path

from evoray.problems.regression import RegressionSettings
from tests.cli.commands import invoke

PAGE = (Path(__file__).parents[3] / "docs" / "regression.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


def test_the_examples_print_what_the_page_says(tmp_path, monkeypatch, capsys):
    def follow(code):
        Path("example.py").write_text(code)
        runpy.run_path("example.py")
        promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
        assert capsys.readouterr().out.splitlines()[: len(promised)] == promised

    monkeypatch.chdir(tmp_path)
    making, *others = blocks("python")
    follow(making)
    results = [invoke(*shlex.split(line)[1:]) for line in blocks("sh")[0].splitlines()]
    assert [result.exit_code for result in results] == [0, 0]
    assert blocks("text")[0] in results[0].stdout
    for code in others:
        follow(code)


def test_the_defaults_are_those_of_the_page():
    listed = re.findall(r"^\| `(\w+)` \| ([\d.]+) \|", PAGE, re.MULTILINE)
    assert len(listed) > 8
    assert [(name, f"{getattr(RegressionSettings(), name):g}") for name, _ in listed] == listed
