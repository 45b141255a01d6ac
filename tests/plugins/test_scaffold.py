"""`evoray new` and `evoray models`."""

import runpy
import subprocess
import sys
from functools import partial
from typing import get_args

import pytest

from evoray import studies
from tests.cli.commands import invoke
from tests.studies.specimens import snapshot


def test_a_new_plug_in_passes_its_own_tests(tmp_path, monkeypatch):
    result = invoke("new", tmp_path / "deep" / "MyModel-2")
    assert result.exit_code == 0 and "my_model_2.py:MyModel2" in result.stdout
    monkeypatch.setattr(studies, "check", partial(studies.check, workers=0))
    names = runpy.run_path(str(tmp_path / "deep" / "test_my_model_2.py"))
    tests = [function for name, function in names.items() if name.startswith("test_")]
    assert [test() for test in tests] == [None, None]
    problem = runpy.run_path(str(tmp_path / "deep" / "my_model_2.py"))["MyModel2"]
    assert get_args(problem.__orig_bases__[0]) == (problem.Settings,)  # so pyright checks them


@pytest.mark.parametrize("existing", ["mine.py", "test_mine.py"])
def test_new_overwrites_nothing(existing, tmp_path):
    (tmp_path / existing).write_text("precious")
    result = invoke("new", tmp_path / "mine.py")
    assert result.exit_code == 2 and existing in result.stderr
    assert snapshot(tmp_path) == {existing: b"precious"}


@pytest.mark.parametrize("name", ["2d", "my problem", "none", "random", "numpy", "file/mine"])
def test_new_refuses_a_name_that_could_not_work(name, tmp_path):
    (tmp_path / "file").touch()
    assert invoke("new", tmp_path / name).exit_code == 2
    assert list(snapshot(tmp_path)) == ["file"]


def test_models_shows_defaults_presets_and_choices():
    lines = {
        line.split()[0]: line for line in invoke("models", "rain-gp").stdout.split("\n") if line
    }
    assert lines["setting"].split() == ["setting", "default", "guarded", "paper", "meaning"]
    assert lines["population"].split()[:5] == ["population", "500", "300", "1400", "Individuals"]
    assert lines["topology"].endswith("(ring, full, random)")
    assert invoke("models", "dpg").exit_code == 2


def test_help_lists_the_commands_without_ray_or_numba():
    command = [sys.executable, "-P", "-X", "importtime", "-m", "evoray.cli", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported and not imported & {"ray", "numba"}
    assert {"new", "check", "models"} <= set(result.stdout.split())
