"""Finding a plug-in, taking it to workers, and showing where it went wrong."""

import shutil
import sys

import pytest

from evoray.engine import InputError
from evoray.runtime.tracebacks import error_message
from evoray.studies import list_models, run, sweep
from evoray.studies.plugins import registry as models
from tests.cli.commands import invoke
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
SMALL = {"population": 64, "generations": 4}


@pytest.fixture
def plugin(tmp_path):
    (folder := tmp_path / "code").mkdir()
    (folder / "shapes.py").write_text(SHAPES)
    (folder / "centres.py").write_text("CENTRE = 0.5\n")
    (folder / "mine.py").write_text(PLUGIN)
    return folder / "mine.py"


class Vanishing(Listener):
    """Deletes a folder before the first worker starts."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder

    def note(self, text):
        if text == "Starting Ray.":
            shutil.rmtree(self._folder)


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


def test_an_edit_two_imports_away_is_seen(plugin):
    first = run(f"{plugin}:Bowl", settings=SMALL)
    plugin.with_name("centres.py").write_bytes(b"# coding: latin-1\nCENTRE = -len('\xe9') / 2\n")
    second = run(f"{plugin}:Bowl", settings=SMALL)
    assert [round(each.model["genes"]["x"], 1) for each in (first, second)] == [0.5, -0.5]
    assert first.result["code"] != second.result["code"]


def test_an_exception_shows_the_plug_ins_line_and_none_of_ours(plugin, tmp_path):
    result = invoke("run", f"{plugin}:Late", "--out", tmp_path / "out")
    assert result.exit_code == 1 and shows_the_line(result.stderr, plugin), result.stderr


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("Settings = dict", "subclass of BreedingSettings"),
        ("presets = {'population': 9}", "give it presets"),
        ("presets = {'a': {'populaton': 9}}", "unknown setting 'populaton'. Did you mean"),
        ("class Settings(BreedingSettings): depth: int", "--set depth=VALUE"),
        ("def fitness(self, c): return (1.0,)", "one number, not a tuple"),
        ("def fitness(self, c): return c.outputs()", "has no tree"),
        ("def fitness(self, c): return self.data['x']", "Give --data"),
        ("def evaluate(self, population): pass", "but gave None"),
        ("def fitness(self c): pass", r"mine\.py, line 28"),
    ],
)
def test_a_mistake_is_named_with_its_fix(body, message, plugin):
    plugin.write_text(f"{PLUGIN}class Wrong(Bowl):\n    {body}\n")
    with pytest.raises(InputError, match=message):
        run(f"{plugin}:Wrong")


def test_a_sweep_may_mix_problems_that_predict_with_others(plugin, tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n" + "".join(f"{k},{k % 7}\n" for k in range(30)))
    study = study_of(tmp_path, "Validated", "Bowl", keys='data = "t.csv"')
    result = invoke("sweep", study, "--out", tmp_path / "out", "--workers", 0)
    assert result.exit_code == 0, result.output
    assert "test RMSE" in result.stdout and "mean fitness" in result.stdout


@pytest.fixture
def installed(tmp_path, plugin, monkeypatch):
    """A package as pip leaves it, with one sound model and some that are not."""
    site = plugin.parent
    shutil.copy(plugin, site / "bowls.py")
    (site / "bowls_cracked.py").write_text("1 / 0\n")
    (site / "bowls_quitting.py").write_text("raise SystemExit(3)\n")
    (info := site / "bowls-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: bowls\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[evoray.models]\nbowl = bowls:Bowl\ndgp = bowls:Bowl\ngone = bowls_gone:Bowl\n"
        "cracked = bowls_cracked:Bowl\nquitting = bowls_quitting:Bowl\nno-model = bowls:np\n"
    )
    monkeypatch.setattr(sys, "path", [*sys.path, str(site)])
    models.installed_models.cache_clear()
    yield
    models.installed_models.cache_clear()
    models._load.cache_clear()
    for name in ("bowls", "shapes", "centres"):
        sys.modules.pop(name, None)


def test_an_installed_plug_in_is_found_by_entry_point_or_module(installed):
    by_name, by_module = (run(name, settings=SMALL).model for name in ("bowl", "bowls:Bowl"))
    assert by_name["model"] == "bowl" and by_name["genes"] == by_module["genes"]
    assert models.installed_models()["dgp"].module == "evoray.problems.rainfall.dgp"


def test_broken_installed_plug_ins_leave_the_list_whole(installed):
    known = {each.name: each for each in list_models()}
    assert all(known[name].error for name in ("gone", "cracked", "quitting", "no-model"))
    assert (known["bowl"].summary, known["dgp"].error) == ("The bottom of a bowl.", None)
    listed = invoke("models")
    assert listed.exit_code == 0 and "`evoray models gone` says why" in listed.stdout
    assert "Mend or remove bowls" in invoke("models", "gone").stderr
    assert 'bowls_cracked.py", line 1' in invoke("models", "cracked").stderr


@pytest.mark.full
def test_workers_need_neither_the_file_nor_its_neighbours(plugin, cluster):
    here = run(f"{plugin}:Bowl", settings=SMALL)
    there = run(f"{plugin}:Bowl", settings=SMALL, workers=2, progress=Vanishing(plugin.parent))
    assert there.model == here.model and not plugin.exists()


@pytest.mark.full
def test_an_exception_on_a_worker_shows_its_line_in_a_run(plugin, cluster):
    with pytest.raises(AssertionError) as caught:
        run(f"{plugin}:Late", settings=SMALL, workers=2, progress=Vanishing(plugin.parent))
    assert "On a Ray worker" in caught.value.__notes__[0]
    assert shows_the_line(error_message(caught.value), plugin)


@pytest.mark.full
def test_an_exception_on_a_worker_shows_its_line_in_a_sweep(plugin, cluster, tmp_path):
    study, progress = study_of(tmp_path, "Bowl", "Late"), Vanishing(plugin.parent)
    sound, late = sweep(study, tmp_path / "out", progress=progress).to_pylist()
    assert (sound["status"], late["status"]) == ("ok", "failed") and not plugin.exists()
    assert shows_the_line(late["error"], plugin)


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.full)])
def test_bagged_islands_resume_here_or_on_actors(workers, plugin, tmp_path, request):
    if workers:
        request.getfixturevalue("cluster")
    model, out = f"{plugin}:Validated", tmp_path / "out"
    settings = SMALL | {"members": 3, "islands": 2, "migration_interval": 2}
    whole = run(model, settings=settings)
    run(model, settings=settings | {"generations": 1}, out=out)
    resumed = run(model, settings=settings, out=out, workers=workers)
    assert resumed.model == whole.model and resumed.migrations == whole.migrations
    assert resumed.history["median_fitness"] == whole.history["median_fitness"]
    assert len(set(whole.model["formulas"])) == len(set(whole.history["member"].to_pylist())) == 3


@pytest.mark.full
def test_a_lone_island_is_validated_when_its_shards_are_on_actors(plugin, cluster):
    here, there = (run(f"{plugin}:Validated", settings=SMALL, workers=n) for n in (0, 2))
    assert there.model == here.model and here.model["solutions"][0]["fitness"] < 0
