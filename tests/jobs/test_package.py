"""A packaged study means the same on a machine that has nothing but the package."""

import datetime
import math
import shutil
import tomllib

import pytest

from evoray.engine import InputError
from evoray.storage.toml.writer import toml_value
from evoray.studies.jobs.package import STUDY_FILE, package_study
from evoray.studies.sweeps.study import read_study

PLUGIN = """\
from evoray.problems.rainfall.gp import RainGP
import packaged_neighbour

class Mine(RainGP):
    pass
"""


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def meaning(study):
    sources = [
        ([path.read_bytes() for path in each.files], each.options, each.wanted)
        for each in study.data_sources
    ]
    stations = list(study.stations), sources
    return stations, [spec.identity(None) for spec in study.specs], list(study.seeds), study.grids


def test_data_and_plugins_travel_from_wherever_they_lie(tmp_path):
    home = tmp_path / "home"
    study = f"""
        data = [
            "near/**/*.csv", "../far/$(b) [1].csv", "{home}/absolute/*.txt",
            {{ name = "x", files = "../*/x.csv", units = "in", column = {{ date = 1 }} }},
        ]
        missing = [-99.9, "M"]
        models = ["../code/mine.py:Mine", "climatology"]
        test_years = "2011:2012"
        seeds = [3, 9]
        [settings."../code/mine.py:Mine"]
        crossover = 0.25
        [grid."../code/mine.py:Mine"]
        population = [20, 30]
    """
    needed = {
        "study/near/deep/zürich.csv": b"\xff\xfea",
        "far/$(b) [1].csv": "b",
        "absolute/c.txt": "c",
        "2014/x.csv": "d",
        "2015/x.csv": "e",
        "code/mine.py": PLUGIN,
        "code/packaged_neighbour.py": "",
    }
    write(home, {"study/s.toml": study, "study/.env": "secret", "code/other.py": "", **needed})
    original = read_study(home / "study/s.toml")
    expected, files = meaning(original), package_study(original)
    shutil.rmtree(home)

    write(tmp_path / "head", files)
    arrived = read_study(tmp_path / "head" / STUDY_FILE)
    assert meaning(arrived) == expected
    assert arrived.file.model_fields_set == original.file.model_fields_set
    assert len(files) == 1 + len(needed)
    assert not any(str(home).encode() in content for content in files.values())


def test_a_name_that_ray_would_drop_is_refused(tmp_path):
    study = 'data = "*.csv"\nmodels = "climatology"\ntest = 2012'
    write(tmp_path, {"s.toml": study, "a\\b.csv": ""})
    with pytest.raises(InputError, match=r"b\.csv"):
        package_study(read_study(tmp_path / "s.toml"))


def test_any_value_is_read_back_as_it_was():
    text = "".join(map(chr, range(0x100))) + "\u2028😀"
    times = [datetime.date(2015, 1, 2), datetime.datetime(2015, 1, 2, 3, 4)]
    value = {text: [text, -7, True, 1e-7, 1e22, -math.inf, *times], "a.b": {"": [{}, []]}}
    assert tomllib.loads(f"key = {toml_value(value)}") == {"key": value}
