"""Which frames of a traceback are shown as a plug-in's."""

import tomllib
from pathlib import Path

import pytest

from evoray.runtime.tracebacks import plugin_frames

ROOT = Path(__file__).resolve().parents[2]
PACKAGED = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]


def shown(path):
    """Whether a frame of this file is shown, when a worker reports it."""
    error = ValueError()
    error.add_note(f'  File "{path}", line 1, in work')
    return str(path) in plugin_frames(error)


@pytest.mark.parametrize("folder", PACKAGED.values())
def test_no_packaged_folder_is_taken_for_a_plug_in(folder):
    assert not shown(ROOT / folder / "module.py")


@pytest.mark.parametrize(
    "path", ["examples/mine.py", "tests/mine.py", "mine.py", "my.models/a.py", "../engine/mine.py"]
)
def test_other_files_in_and_near_the_checkout_are_shown(path):
    assert shown((ROOT / path).resolve())
