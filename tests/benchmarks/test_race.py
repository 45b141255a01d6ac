"""The race runs, counts the work that was done, and tells truly who reached an error when."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import peers
from benchmarks.race import __main__ as race
from benchmarks.race import contender, deap_run, evoray_run, runner, tables
from benchmarks.race.contender import Clock, Log, Task
from benchmarks.race.formulas import rmse
from benchmarks.race.matrices import Matrix, lag_matrix
from benchmarks.race.scoring import NEVER, Run
from evoray.weather import synthetic_station

TASK = Task(seed=1, population=40, generations=6, max_size=31)
COLUMNS = np.random.default_rng(0).normal(size=(3, 300)).astype(np.float32)
TARGET = 5 + 3 * COLUMNS[0] / (2 + np.abs(COLUMNS[1])) - COLUMNS[2]
MATRIX = Matrix("toy", "toy", "none", COLUMNS, TARGET)


def run_of(seconds, errors, size=1.0):
    return Run(Log(seconds=seconds, sizes=[size], node_rows=12), np.array(errors))


def test_formulas_are_read_in_prefix_order_with_their_protection():
    columns, target = np.array([[6.0, 1.0], [2.0, 0.0]]), np.zeros(2)
    assert rmse(["sub", "div", 0, 1, 1.0], columns, target) == pytest.approx(np.sqrt(2))
    assert rmse(["unguarded_div", 0, 1], columns, target) == np.inf


def test_a_scaled_error_is_that_of_the_least_squares_line():
    columns, target = COLUMNS.astype(float), TARGET.astype(float)
    line = np.polyval(np.polyfit(columns[0], target, 1), columns[0])
    assert rmse([0], columns, target, scaled=True) == pytest.approx(np.std(line - target))
    assert rmse([2.0], columns, target, scaled=True) == pytest.approx(target.std())


def test_an_error_is_reached_when_the_first_formula_as_good_is_handed_in():
    log = Log(seconds=[1, 2, 3, 4], best_formulas=[[9.0], [4.0], [6.0], [3.0]])
    run = Run.scored(log, COLUMNS, np.zeros(300), scaled=False)
    assert run.errors.tolist() == [9, 4, 4, 3]
    assert [run.seconds_to(error) for error in (10, 6, 4, 3.5, 2.9)] == [1, 2, 2, 4, NEVER]


@pytest.mark.parametrize(
    ("finals", "time", "sooner"),
    [
        ((1, 1, 3), "2.00 | 2/3", "3.0×"),
        ((1, 3, 3), "never | 1/3", "0.0×"),
        ((1, 3), "never | 1/2", "0.0×"),
    ],
)
def test_a_median_time_needs_most_runs_to_get_there(finals, time, sooner):
    ours = [run_of([1, 2], [5, final]) for final in finals]
    theirs = [run_of([3, 6, 10], [4, 2, 2])] * len(finals)
    results = {runner.REGRESSION: ours, runner.TUNED_OPERON: theirs, runner.OPERON: theirs}
    row = next(line for line in tables.matrix_tables(results) if runner.REGRESSION in line)
    assert f"| {time} |" in row
    assert tables.target_table({"toy": results})[2].split(" | ")[2] == sooner


def test_a_target_may_be_a_floor_or_a_ceiling():
    assert [tables.verdict(value, 4, 10) for value in (3.9, 4, 10)] == ["NO", "must", "goal"]
    assert [tables.verdict(value, 0.25, 0.1) for value in (0.3, 0.2, 0.1)] == ["NO", "must", "goal"]


def test_the_clock_leaves_out_its_pauses(monkeypatch):
    ticks = iter([10, 11, 50, 52])
    with monkeypatch.context() as patched:
        patched.setattr(contender.time, "perf_counter", lambda: next(ticks))
        clock = Clock()
        with clock.paused() as seconds:
            pass
        assert (seconds, clock.read()) == (1, 3)


def test_the_limit_falls_until_the_trees_are_no_larger(monkeypatch):
    searches = runner.Runner(None, also_avx2=False)
    monkeypatch.setattr(searches, "run", lambda _, __, t: run_of([1], [1], 8 + t.max_size / 2))
    assert searches.no_larger(run_of([1], [1], 33), 16, MATRIX, Task(seed=1)).size == 16


def test_a_matrix_holds_only_lags():
    station = synthetic_station(1)
    assert [len(lag_matrix(station, kind).columns) for kind in ("rainfall", "temperature")] == [
        21,
        5,
    ]


def test_evoray_counts_the_trees_it_scored_and_hands_in_its_best(monkeypatch):
    def evaluate(problem, population):
        scores = scoring(problem, population)
        seen.append((len(population.symbols), scores.fitness.min()))
        return scores

    seen, scoring = [], evoray_run.PlainGP.evaluate
    monkeypatch.setattr(evoray_run.PlainGP, "evaluate", evaluate)
    monkeypatch.setattr(evoray_run, "warm_up_seconds", lambda _: 0.0)
    log = evoray_run.plain(TASK, COLUMNS, TARGET)
    nodes, errors = zip(*seen, strict=True)
    assert log.node_rows <= sum(nodes) * 300 <= log.node_rows + log.node_rows_saved
    assert Run.scored(log, COLUMNS, TARGET, False).error == pytest.approx(min(errors), rel=1e-5)
    assert 0 < log.kernel_seconds < log.seconds[-1]


def test_regression_ends_at_the_error_it_chases():
    log = evoray_run.best(replace(TASK, until_error=0.2, until_seconds=30), COLUMNS, TARGET)
    errors = Run.scored(log, COLUMNS, TARGET, scaled=True).errors
    assert errors[-1] <= 0.2 < errors[-2]


def test_deap_counts_the_trees_it_scored_and_keeps_the_limit(monkeypatch):
    sizes = []
    monkeypatch.setattr(deap_run, "rmse", lambda f, *data: sizes.append(len(f)) or rmse(f, *data))
    log = deap_run.plain(TASK, COLUMNS, TARGET)
    assert log.node_rows == sum(sizes) * 300
    assert max(sizes) <= TASK.max_size
    assert len(log.seconds) == TASK.generations + 1


@pytest.mark.parametrize("wrong", [["--seeds", "0"], ["--data", "no.csv"], ["--plot", "no/a.png"]])
def test_bad_input_is_refused_before_any_run(wrong):
    with pytest.raises(SystemExit, match="2"):
        race.main(wrong)


AMONG_PEERS = """
import numpy as np
from benchmarks.race.contender import Task
from benchmarks.race.formulas import rmse
columns = np.random.default_rng(0).normal(size=(3, 300)).astype(np.float32)
target = 5 + 3 * columns[0] / (2 + np.abs(columns[1])) - columns[2]
task, seen = Task(seed=1, population=100, generations=15, max_size=31), []
"""
PEER_CHECKS = {
    "Operon counts the trees it scored, and does not scale or tune them": """
import pyoperon as op
from benchmarks.race import operon_run
def watched(problem, *parts, real=op.Evaluator):
    inner = real(problem, *parts)
    def score(rng, individual):
        fitness = inner(rng, individual)
        seen.append((individual.Genotype.Length, fitness[0]))
        return fitness
    return op.UserDefinedEvaluator(problem, score)
log = operon_run.plain(task, columns, target)
op.Evaluator = watched
assert operon_run.plain(task, columns, target).best_formulas == log.best_formulas
sizes, errors = zip(*seen)
assert log.node_rows == sum(sizes) * 300 and max(sizes) <= 31
assert np.isclose(rmse(log.best_formulas[-1], columns, target), min(errors), rtol=1e-5)
""",
    "Operon is put together as its own estimator does it": """
from pyoperon.sklearn import SymbolicRegressor
from benchmarks.race import operon_run
log = operon_run.search(task, columns, target, True, {"local_iterations": 3, "p_local": 0.1})
model = SymbolicRegressor(
    "add,sub,mul,div,sqrtabs,logabs,constant,variable", objectives=["rmse"], random_state=1,
    population_size=100, generations=15, max_length=31, max_depth=9,
    optimizer_iterations=3, local_search_probability=0.1,
).fit(columns.T, target)
assert log.sizes[-1] == np.mean([each.Genotype.Length for each in model.individuals_[:100]])
error = np.std(model.predict(columns.T) - target)
assert np.isclose(rmse(log.best_formulas[-1], columns, target, scaled=True), error, rtol=1e-4)
""",
    "gplearn counts the trees it scored, and keeps the limits": """
from gplearn._program import _Program
from benchmarks.race import gplearn_run
def watched(program, *data, real=_Program.raw_fitness):
    seen.append((len(program.program), program.depth_, real(program, *data)))
    return seen[-1][-1]
_Program.raw_fitness = watched
log = gplearn_run.plain(task, columns, target)
sizes, depths, errors = zip(*seen)
assert len(sizes) == 100 * 16 and log.node_rows == sum(sizes) * 300
assert max(sizes) <= 31 and max(depths) <= 8
assert np.isclose(min(rmse(f, columns, target) for f in log.best_formulas), min(errors), rtol=1e-5)
""",
}


@pytest.mark.bench
@pytest.mark.parametrize("check", PEER_CHECKS)
def test_a_peer(check):
    command = [peers.peer_python(), "-c", AMONG_PEERS + PEER_CHECKS[check]]
    done = subprocess.run(command, cwd=peers.ROOT, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(not runner.widest_vectors(), reason="needs AVX2")
@pytest.mark.bench
def test_held_to_avx2_it_compiles_apart_and_finds_the_same(tmp_path):
    held = runner.Runner(tmp_path, also_avx2=True).run(runner.EVORAY_AVX2, MATRIX, TASK)
    assert held.log.best_formulas == evoray_run.plain(TASK, COLUMNS, TARGET).best_formulas
    assert any(b"x86-64-v3" in index.read_bytes() for index in tmp_path.rglob("*.nbi"))


@pytest.mark.bench
def test_a_dry_run_prints_every_target_and_draws(tmp_path):
    png = tmp_path / "race.png"
    command = [sys.executable, "-m", "benchmarks.race", "--quick", "--seeds=1", f"--plot={png}"]
    done = subprocess.run(command, cwd=peers.ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for start in ("Node-rows a second", "Sooner", "DGP against", "Share outside"):
        assert re.search(rf"^\| {start}.*\| (NO|must|goal) \|$", done.stdout, re.M)
    assert png.read_bytes().startswith(b"\x89PNG")
    assert png.stat().st_size < 100_000
