"""Each example solves its problem, and gives one model wherever and however it is run."""

import json
import math
from pathlib import Path

import pytest

from evoray.studies import run, sweep
from tests.cli.commands import finished
from tests.studies.specimens import Listener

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


def test_every_example_is_short_and_listed_here():
    files = sorted(FOLDER.glob("*.py"))
    assert set(map(str, files)) == {model.rpartition(":")[0] for model in EXAMPLES}
    assert max(len(file.read_text().splitlines()) for file in files) <= 50


# The first generations of the run that each example's docstring gives.
@pytest.mark.parametrize(
    ("model", "generations", "error"),
    [(KEPLER, 50, 1e-5), (COMPILED, 50, 1e-5), (BY_NUMPY, 5, 1e-5), (SENSOR, 15, 1e-2)],
    ids=["Kepler", "Compiled", "ByNumPy", "Sensor"],
)
def test_a_formula_is_recovered(model, generations, error):
    assert run(model, settings={"generations": generations}).result["test"]["rmse"] < error


def test_the_robust_fitness_sees_through_wild_readings():
    rows = run(ROBUST, settings={"generations": 3}).predictions.to_pydict()
    misses = [abs(a - p) > 1e-4 for a, p in zip(rows["actual"], rows["predicted"], strict=True)]
    assert misses == [k % 10 == 0 for k in range(300)]


def test_the_cheapest_tanks_are_found():
    costs = {}
    for material, price, tallest in [("plastic", 30, 1), ("steel", 45, 2.5), ("concrete", 70, 6)]:
        for count in range(1, 41):
            for height in (k / 100 for k in range(50, int(100 * tallest) + 1)):
                if (radius := math.sqrt(100 / (count * math.pi * height))) <= 2.2:
                    area = count * 2 * math.pi * radius * (radius + height)
                    costs[price * area] = material, count
    found = run(TANKS).model
    assert (found["genes"]["material"], found["genes"]["count"]) == costs[min(costs)]
    assert found["fitness"] == pytest.approx(min(costs), rel=1e-4)


def test_parity_is_solved():
    assert run(PARITY, settings={"generations": 5}).model["fitness"] == 0


@pytest.mark.parametrize("model", EXAMPLES, ids=class_of)
@pytest.mark.parametrize("settings", [SMALL, ISLANDS], ids=["one island", "two"])
def test_a_resumed_run_gives_the_same_model(model, settings, tmp_path):
    run(model, settings=settings | {"generations": 2}, out=tmp_path)
    resumed = run(model, settings=settings, out=tmp_path, progress=(listener := Listener()))
    assert listener.heard("Resuming from generation 2")
    assert substance(resumed) == substance(run(model, settings=settings))


def write_study(folder):
    lines = [f"models = {json.dumps(EXAMPLES)}", "[grid]", "islands = [1, 2]", "[settings]"]
    lines += [f"{name} = {value}" for name, value in SMALL.items()]
    (folder / "study.toml").write_text("\n".join(lines))
    return folder / "study.toml"


@pytest.mark.parametrize("workers", [0, pytest.param(2, marks=pytest.mark.full)])
def test_a_sweep_gives_the_same_models_and_tells_how_primitives_run(workers, tmp_path, request):
    if workers:
        request.getfixturevalue("cluster")
    listener = Listener()
    rows = sweep(write_study(tmp_path), tmp_path / "out", workers=workers, progress=listener)
    assert rows.num_rows == 2 * len(EXAMPLES)
    for row in rows.to_pylist():
        alone = run(f"{FOLDER}/{row['model']}", settings=SMALL | {"islands": row["islands"]})
        stored = tmp_path / "out" / row["folder"] / "model.json"
        assert stored.read_bytes() == alone.files()["model.json"]
    assert listener.heard("ramp is compiled") and listener.heard("normal_cdf is run by NumPy")


@pytest.mark.full
@pytest.mark.parametrize("model", [each for each in EXAMPLES if each != BY_NUMPY], ids=class_of)
@pytest.mark.parametrize("settings", [SMALL, ISLANDS], ids=["shards", "islands"])
def test_ray_gives_the_same_model(model, settings, cluster):
    on_ray = run(model, settings=settings, workers=2)
    assert substance(on_ray) == substance(run(model, settings=settings))


@pytest.mark.full
@pytest.mark.parametrize("model", [PARITY, f"{Path(__file__).with_name('typed.py')}:Words"])
def test_deap_operators_give_the_same_model_under_other_hash_seeds(model, tmp_path):
    here = run(model, settings=SMALL).files()["model.json"]
    for hash_seed in ("1", "2"):
        out, changes = tmp_path / hash_seed, (f"--set={k}={v}" for k, v in SMALL.items())
        status, errors = finished("run", model, "--out", out, *changes, PYTHONHASHSEED=hash_seed)
        assert status == 0, errors
        assert (out / "model.json").read_bytes() == here
