"""What a warm command must not import, because each would cost it a tenth of a second or so."""

import json
import subprocess
import sys

from evoray import studies
from evoray.weather import synthetic_station, write_station
from tests.cli.commands import invoke, run_arguments

HEAVY = {
    *("pandas", "ray", "sympy", "sklearn", "statsmodels", "optuna", "jinja2", "requests"),
    *("scipy.linalg", "scipy.optimize", "scipy.stats"),
    "numba.np.arraymath",  # stands for all that Numba needs only to compile
    *("evoray.cluster", "evoray.studies.sweeps.study", "evoray.pricing.valuation"),
}
PROGRAM = """
import json, sys
from evoray.cli.app import app
for arguments in json.loads(sys.argv[1]):
    assert not app(arguments, standalone_mode=False)
print(json.dumps(list(sys.modules)))
"""


def commands(folder):
    folder.mkdir()
    write_station(synthetic_station(1, 1995, 2013), folder / "a.csv")
    data = f"--data={folder / 'a.csv'}"
    table = {"target": "tmax_c", "inputs": "tmin_c,prcp_mm"}
    return [
        run_arguments(folder, "paper"),
        run_arguments(folder, "guarded", preset=None),
        run_arguments(folder, "table", "regression", preset=None, **table),
        *(["predict", str(folder / run), data] for run in ("guarded", "table")),
        ["data", str(folder / "a.csv")],
    ]


def test_warm_commands_import_nothing_heavy(tmp_path):
    for arguments in commands(tmp_path / "cold"):  # these fill the cache of compiled code
        assert invoke(*arguments).exit_code == 0
    program = [sys.executable, "-P", "-c", PROGRAM, json.dumps(commands(tmp_path / "warm"))]
    done = subprocess.run(program, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    imported = set(json.loads(done.stdout.splitlines()[-1]))
    assert "numba" in imported
    assert imported & HEAVY == set()
    for run in ("paper", "guarded", "table"):
        cold, warm = (tmp_path / each / run / "predictions.parquet" for each in ("cold", "warm"))
        assert cold.read_bytes() == warm.read_bytes()


def test_every_name_of_studies_is_found_late_and_none_is_a_folder():
    assert all(callable(getattr(studies, name)) for name in studies.__all__)
    assert set(studies.__all__) <= set(dir(studies))
    assert not hasattr(studies, "walk")
