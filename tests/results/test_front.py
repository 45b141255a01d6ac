"""A run's front, last population and history, in the problem's own sign."""

import copy

import numpy as np
import pyarrow.parquet as pq
import pytest

from evoray.runtime.progress import Progress
from evoray.studies import run

from .report.pages import Read
from .searches import Knapsack, Ones, Three, Trade, area, trade

SMALL = {"population": 20, "generations": 4, "islands": 2, "migration_interval": 2}


def column(table, name):
    return np.array(table[name].to_pylist())


def test_a_maximised_fitness_has_its_own_sign_everywhere(tmp_path):
    class Details(Progress):
        def advance(self, done, total, unit, detail=""):
            self.last = detail

    done = run(Ones, settings=SMALL | {"members": 2}, out=tmp_path, progress=(shown := Details()))
    bests = [sum(each["genes"]["bits"]) for each in done.model["solutions"]]
    assert [each["fitness"] for each in done.model["solutions"]] == bests
    assert done.result["fitness"] == done.model["fitness"] == max(bests) > 50
    assert done.front["objective_0"].to_pylist() == [max(bests)]
    assert done.result["search"]["best_fitness"] == np.mean(bests)
    assert shown.last == f"best fitness {np.mean(bests):g}"
    assert column(done.history, "best_so_far").max() == max(bests)
    assert (column(done.history, "best_fitness") >= column(done.history, "median_fitness")).all()
    assert column(done.migrations, "best_fitness").min() > 50
    assert not {"hypervolume", "violation"} & {*done.history.column_names}
    assert max(map(len, done.description)) < 100 == len(done.model["genes"]["bits"])

    last = done.population
    assert last.column_names == ["objective_0", "bits", "member", "island"]
    assert (column(last, "bits").sum(axis=1) == column(last, "objective_0")).all()
    assert (2 * column(last, "member") + column(last, "island") == np.arange(80) // 20).all()
    assert copy.deepcopy(done).population == last  # as pickling does


def test_the_front_is_stored_and_gives_the_hypervolume(tmp_path):
    done = run(Trade, settings=SMALL, out=tmp_path)
    front, points = done.front, trade(column(done.front, "x"))
    assert front.column_names == ["objective_0", "objective_1", "x"]
    assert (points == np.column_stack([front["objective_0"], front["objective_1"]])).all()
    assert len(points) == done.result["front_size"] > 2 and (np.diff(points, axis=0) > 0).all()
    assert done.result["hypervolume"] == pytest.approx(area(points, done.result["reference_point"]))
    assert 0 < column(done.history, "hypervolume").max() <= done.result["hypervolume"]
    assert done.result["fitness"] is None

    stored = pq.read_table(tmp_path / "front.parquet")
    assert stored.to_pylist() == front.to_pylist()
    assert stored.schema.metadata[b"format"] == b"evoray.front"
    again = run(Trade, settings=SMALL, out=tmp_path)
    assert (again.front, again.population) == (front, done.population)
    exported = Read(tmp_path).export("front.csv")
    assert [float(row["objective_1"]) for row in exported] == points[:, 1].tolist()


def test_each_gene_keeps_its_type_and_each_pair_of_objectives_is_drawn(tmp_path):
    last = run(Three, settings=SMALL, out=tmp_path).population
    assert last.column_names[3:] == ["n", "order", "island", "x", "island_"]
    assert (np.sort(column(last, "order")) == np.arange(4)).all()
    assert column(last, "n").dtype == column(last, "order").dtype == np.int64
    assert set(last["island"].to_pylist()) <= {"a", "2"}
    assert len(Read(tmp_path).part("front").findall(".//figure")) == 3


def test_a_run_says_when_nothing_was_feasible(tmp_path):
    done = run(Knapsack, settings={"population": 20, "generations": 1}, out=tmp_path)
    assert done.result["feasible"] is False and done.front.num_rows == 0
    assert done.result["violation"] == sum(done.model["genes"]["bits"]) - 30 > 0
    assert column(done.history, "violation")[-1] == done.result["violation"]
    assert "No feasible individual" in Read(tmp_path).answer

    done = run(Knapsack, settings={"population": 20, "generations": 60})
    assert done.result["feasible"] and done.result["fitness"] == 30
    assert done.front["violation"].to_pylist() == [0]


@pytest.mark.parametrize("model", [Ones, Trade])
def test_a_run_of_the_first_release_says_when_no_fitness_was_finite(tmp_path, model, monkeypatch):
    monkeypatch.setattr("evoray.studies.runs.single_run.fitness_fault", lambda _: None)

    class Undefined(model):
        def evaluate(self, population):
            return np.full((len(population), len(self.objectives)), np.nan)

    done = run(Undefined, settings=SMALL, out=tmp_path)
    assert done.result["fitness"] is None and done.front.num_rows == 0
    assert "finite" in Read(tmp_path).answer
