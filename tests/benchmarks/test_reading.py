"""The benchmark of reading runs, and its forms all hold one station."""

import pytest

from benchmarks import reading
from evoray.weather import read_station


def test_the_forms_hold_the_same_days(tmp_path):
    hashes = set()
    for form in reading.FORMS:
        (tmp_path / "a").write_text("".join(reading._lines(form, 1)))
        hashes.add(read_station(tmp_path / "a").sha256)
    assert len(hashes) == 1


@pytest.mark.bench
def test_a_dry_run(capsys):
    reading.main(["--quick"])
    shown = capsys.readouterr().out
    assert "clean CSV" in shown and "is refused in" in shown
