import pytest

from tests.plugins.specimens import PLUGIN, SHAPES


@pytest.fixture
def plugin(tmp_path):
    (folder := tmp_path / "code").mkdir()
    (folder / "shapes.py").write_text(SHAPES)
    (folder / "centres.py").write_text("CENTRE = 0.5\n")
    (folder / "mine.py").write_text(PLUGIN)
    return folder / "mine.py"
