"""Bagged members search their own samples, and validation chooses among generations."""

import numpy as np
import pytest

from evoray.engine import InputError
from evoray.engine.executor import LocalExecutor
from evoray.engine.streams import Streams
from evoray.operators import BreedingSettings
from evoray.problems import StandardProblem
from tests.engine.searches import GENOME, TABLE, events_of, history_of, outcome


class Fit(StandardProblem):
    def make_genome(self):
        return GENOME

    def evaluate(self, population):
        return self.evaluator.rmse(population, "target")


class Validated(Fit):
    """Its validation error is least for a fitness of `aim`."""

    aim = 0.0

    def validate(self, population):
        return np.abs(self.evaluate(population).fitness - self.aim)


def made(kind=Fit, **settings):
    usual = {"population": 24, "generations": 8, "migration_interval": 3, "migrants": 2}
    return kind(BreedingSettings(**usual | settings), TABLE)


def test_each_member_has_its_own_sample_and_is_scored_on_it():
    problem = made(members=3)
    state, executor = events_of(problem)[-1].state, LocalExecutor(problem)
    rows = {tuple(row.values()) for row in TABLE.to_pylist()}
    samples, champions = set(), set()
    for member in range(3):
        own, archive = executor.member(Streams(1, member)).problem, state.archive(member)
        sample = tuple(tuple(row.values()) for row in own.table.to_pylist())
        assert len(sample) == len(rows) and set(sample) < rows
        assert own.evaluate(archive.champion).fitness[0] == archive.best_fitness
        samples.add(sample)
        champions.add(archive.champion.pack())
    assert len(samples) == len(champions) == 3


def test_a_member_owes_nothing_to_the_others_and_migrants_stay_within_it():
    few, more = (events_of(made(members=count, islands=2)) for count in (2, 3))
    assert outcome(few)[0] == outcome(more)[0][:4]
    moves = history_of(more).moves
    assert {(m.member, m.source) for m in moves} == {(k, n) for k in range(3) for n in range(2)}


@pytest.mark.parametrize("islands", [1, 2])
def test_a_bagged_and_validated_search_resumes_from_any_state(islands):
    events = events_of(made(Validated, members=2, islands=islands))
    assert len(events) > 2
    for event in events[:-1]:
        resumed = events_of(made(Validated, members=2, islands=islands), event.state)
        assert outcome(resumed)[0] == outcome(events)[0]


def test_a_bagged_search_stalls_only_once_every_member_has():
    events = events_of(made(members=3, generations=500, max_stall=4, migration_interval=1))
    reports = history_of(events).reports
    bests = [[r.best_so_far for r in reports if r.member == member] for member in range(3)]
    ended = next(g for g in range(4, 500) if all(each[g] == each[g - 4] for each in bests))
    assert events[-1].state.generation == ended
    assert any(each[g] == each[g - 4] for each in bests for g in range(4, ended))


@pytest.mark.parametrize("islands", [1, 3])
def test_validation_picks_the_best_of_the_right_generation(islands):
    plain = events_of(made(islands=islands, generations=12))
    bests = sorted({report.best_fitness for report in history_of(plain).reports})
    problem = made(Validated, islands=islands, generations=12)
    problem.aim = bests[len(bests) // 2]
    events = events_of(problem)
    assert bests[0] < problem.aim < bests[-1]
    assert problem.evaluate(events[-1].state.archive().champion).fitness[0] == problem.aim
    assert outcome(events)[1] == outcome(plain)[1]  # it never steers the search


def test_validate_may_give_scores_or_none():
    class Same(Fit):
        validate = Fit.evaluate

    class Off(Fit):
        def validate(self, population):
            return None

    fitness = {events_of(made(k))[-1].state.archive().best_fitness for k in (Fit, Same, Off)}
    assert len(fitness) == 1


@pytest.mark.parametrize("answer", [[1.0, 2.0], "low", iter([1.0])], ids=["two", "text", "lazy"])
def test_a_malformed_validation_is_named(answer):
    class Wrong(Fit):
        def validate(self, population):
            return answer

    with pytest.raises(InputError, match=r"Wrong\.validate"):
        events_of(made(Wrong))
