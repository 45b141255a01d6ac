"""Plug-ins, and the checks of them that are made both in process and on Ray."""

import json
from pathlib import Path

from evoray.studies import check, run, sweep
from tests.problems.specimens import keeping, learnable
from tests.studies.specimens import Listener

PLUGIN = '''\
import numpy as np
from evoray.engine import Genome, Real
from evoray.operators import BreedingSettings
from evoray.problems import StandardProblem, TableProblem

class Bowl(StandardProblem):
    """The bottom of a bowl."""
    def make_genome(self):
        return Genome(genes=[Real("x", -1, 1)])
    def fitness(self, candidate):
        from shapes import bowl
        return bowl(candidate.genes["x"])

class Late(Bowl):
    def evaluate(self, population):
        assert len(population) < 20, "too many"
        return super().evaluate(population)

class Validated(TableProblem):
    target = "y"
    @classmethod
    def make_table(cls, settings):
        x = np.linspace(-2, 2, 50)
        return {"x": x, "y": np.sin(3 * x)}
    def validate(self, population):
        return -self.evaluate(population).fitness
'''
SHAPES = "from centres import CENTRE\ndef bowl(x):\n    return (x - CENTRE) ** 2\n"
FLAWED = Path(__file__).with_name("flawed.py")
FOLDER = Path(__file__).parents[2] / "examples"
KEPLER, COMPILED, BY_NUMPY, ROBUST, TANKS, SENSOR, PARITY = EXAMPLES = [
    f"{FOLDER}/{name}"
    for name in (
        "library_primitives.py:Kepler",
        "new_primitive.py:Compiled",
        "new_primitive.py:ByNumPy",
        "python_fitness.py:Robust",
        "genetic_algorithm.py:Tanks",
        "hybrid_genome.py:Sensor",
        "even_parity.py:Parity",
    )
]
SMALL = {"population": 64, "generations": 4, "migration_interval": 2}
ISLANDS = SMALL | {"islands": 2}


def class_of(model):
    return model.rpartition(":")[2]


def substance(done):
    return done.files()["model.json"], done.history["median_fitness"].to_pylist()


def having(status, report):
    return {each.check: each.detail for each in report.findings if each.status == status}


def study_of(folder, *names, keys=""):
    listed = ", ".join(f'"code/mine.py:{name}"' for name in names)
    text = f"models = [{listed}]\n{keys}\n[settings]\npopulation = 64\ngenerations = 4\n"
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def shows_the_line(message, plugin):
    lines = f'File "{plugin}", line 16, in evaluate\n    assert len(population) < 20'
    return (
        message.count("File ") == 1 and "AssertionError: too many" in message and lines in message
    )


def write_study(folder):
    lines = [f"models = {json.dumps(EXAMPLES)}", "[grid]", "islands = [1, 2]", "[settings]"]
    lines += [f"{name} = {value}" for name, value in SMALL.items()]
    (folder / "study.toml").write_text("\n".join(lines))
    return folder / "study.toml"


def require_sweep_equals_single_runs(tmp_path, workers):
    listener = Listener()
    rows = sweep(write_study(tmp_path), tmp_path / "out", workers=workers, progress=listener)
    assert rows.num_rows == 2 * len(EXAMPLES)
    for row in rows.to_pylist():
        alone = run(f"{FOLDER}/{row['model']}", settings=SMALL | {"islands": row["islands"]})
        stored = tmp_path / "out" / row["folder"] / "model.json"
        assert stored.read_bytes() == alone.files()["model.json"]
    assert listener.heard("ramp", "compiled") and listener.heard("normal_cdf", "NumPy")


def require_bagged_islands_resume(plugin, tmp_path, workers):
    model, out = f"{plugin}:Validated", tmp_path / "out"
    settings = SMALL | {"members": 3, "islands": 2, "migration_interval": 2}
    whole = run(model, settings=settings)
    run(model, settings=settings | {"generations": 1}, out=out)
    resumed = run(model, settings=settings, out=out, workers=workers)
    assert resumed.model == whole.model and resumed.migrations == whole.migrations
    assert resumed.history["median_fitness"] == whole.history["median_fitness"]
    assert len(set(whole.model["formulas"])) == len(set(whole.history["member"].to_pylist())) == 3


def require_conformance(name, workers, preset=None, keep_members=False):
    """No check fails, and only the one on a worker may be skipped, if there is no worker."""
    data, options = None, {"preset": preset}
    if keep_members:
        data = learnable(1975, 2006)
        settings = keeping(name) | {"islands": 2, "migration_interval": 2}
        options = {"test": 2005, "settings": settings}
        assert run(name, data, **options).model["guard"]["members"]
    report = check(name, data, workers=workers, **options)
    assert report.passed, str(report)
    assert list(having("skipped", report)) == ([] if workers else ["Ray worker"]), str(report)
