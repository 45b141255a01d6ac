import re
from pathlib import Path

import pytest

_SUBJECT = re.compile(r"(?<![a-z])(weather|dgp|smgp|rain|rainfall|temperature|stations?)(?![a-z])")


@pytest.mark.parametrize("folder", ["engine", "operators", "cluster"])
def test_the_general_layers_know_no_subject(folder):
    paths = list((Path(__file__).resolve().parents[2] / folder).rglob("*.py"))
    assert paths
    found = {path.name: _SUBJECT.findall(path.read_text("utf-8").lower()) for path in paths}
    assert {name: words for name, words in found.items() if words} == {}
