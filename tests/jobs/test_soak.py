"""Three nights of three queued jobs on two nodes, with random faults and days appended.

EVORAY_SOAK_SEED chooses the faults, when they strike and how many days are appended.
"""

import os
import random
import re
import shutil
import signal
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

import pytest

from evoray.results.journal import OK, read_journal
from evoray.studies import sweep
from evoray.studies.jobs.status import UNDER_WAY
from evoray.weather import synthetic_station, write_station
from tests.cluster.waiting import wait_until
from tests.jobs.compose import TOKEN, bring_up, needs_compose, services
from tests.jobs.machines import DISK, Network, obstacle
from tests.jobs.test_two_nodes import NODE, URL, column, jobs
from tests.studies.specimens import substance

pytestmark = [pytest.mark.bench, needs_compose]

MODELS = {"plug-in": ["hanging.py:Hanging"], "rain": ["dgp"], "temperature": ["daily-gp", "alaton"]}
YEARS, STATIONS, SEEDS = (2011, 2012, 2013), (1, 2), 6
VARIABLES = NODE | {"HANG": str(DISK / "hang")}

STUDY = """\
data = ["stations/*.csv"]
models = {models}
preset = "paper"
train_years = 3
test_years = "2011:{year}"
seeds = {seeds}
run_seconds = 30
[settings]
population = 500
generations = 40
"""


def write_night(folder, year, rng):
    """The stations up to a random day after the year's last forecast, and the three studies."""
    (folder / "stations").mkdir(exist_ok=True)
    shutil.copy(Path(__file__).with_name("hanging.py"), folder)
    for seed in STATIONS:
        end = date(year + 1, 3, 1) + timedelta(rng.randrange(200))
        write_station(synthetic_station(seed, 1995).before(end), folder / f"stations/{seed}.csv")
    for name, models in MODELS.items():
        (folder / f"{name}.toml").write_text(STUDY.format(models=models, year=year, seeds=SEEDS))


class Soak:
    """A cluster, its client, and its faults. Each fault returns whether it had something to hit."""

    def __init__(self, network, rng):
        self.network, self.rng, self.states_seen = network, rng, set()
        self.head, self.client = network.boot("head"), network.boot("third")
        bring_up(self.head, services(HEAD_CPUS="1")["head"], **VARIABLES)
        self._boot_second()

    def submit(self, name):
        command = ["evoray", "submit", f"{name}.toml", "--name", name, "--address", URL]
        done = self.client.run(*command, RAY_AUTH_TOKEN=TOKEN)
        assert done.returncode == 0, done.stderr

    def unfinished(self):
        """Submit each job again that has ended with runs left or failed, and return their names."""
        rows = re.findall(r"^(\S+) +([a-z]+) +(.*)$", jobs(self.client, "status"), re.MULTILINE)
        left = []
        for name, state, rest in (row for row in rows if row[0] in MODELS):
            self.states_seen.add(state)
            if not (state == "finished" and re.match(r"(\d+)/\1 +0\b", rest)):
                left.append(name)
                if state not in UNDER_WAY:
                    self.submit(name)
        return left

    def rows(self):
        """Each job's name with each line of its journal."""
        folders = (self.head.disk / "results" / name for name in MODELS)
        return [(folder.name, each["row"]) for folder in folders for each in read_journal(folder)]

    def await_runs(self, count):
        """Wait until so many more runs have ended, or all jobs have."""
        wanted = len(self.rows()) + count

        def reached():
            return len(self.rows()) >= wanted or not any(map(self._under_way, MODELS))

        wait_until(reached, f"{count} more runs", every=0.5)

    def kill_an_actor(self):
        return self._kill(self.head.processes() + self.second.processes(), "ray::Actor")

    def kill_a_run(self):
        return self._kill(self.head.processes() + self.second.processes(), "cluster.pool.child")

    def kill_a_job(self):
        return self._kill(self.head.processes(), "evoray.studies.jobs.program run")

    def restart_a_node(self):
        self.second.power_off()
        self._boot_second()
        return True

    def _under_way(self, name):
        program = f"evoray.studies.jobs.program run {name}"
        return any(program in each.command for each in self.head.processes())

    def _kill(self, processes, command):
        found = [
            each for each in processes if command in each.command and "sh -c" not in each.command
        ]
        if found:
            self.rng.choice(found).send(signal.SIGKILL)
        return bool(found)

    def _boot_second(self):
        self.second = self.network.boot("second")
        bring_up(self.second, services()["worker"], **VARIABLES)


def test_every_result_equals_an_undisturbed_runs(tmp_path):
    if reason := obstacle():
        pytest.skip(reason)
    rng, struck = random.Random(int(os.environ.get("EVORAY_SOAK_SEED", "1"))), Counter()
    with Network(tmp_path) as network:
        soak = Soak(network, rng)
        faults = [soak.kill_an_actor, soak.kill_a_run, soak.kill_a_job, soak.restart_a_node]
        for year in YEARS:
            write_night(soak.client.disk, year, rng)
            (soak.head.disk / "hang").touch()
            for name in rng.sample(sorted(MODELS), len(MODELS)):
                soak.submit(name)
            for fault in rng.sample(faults, len(faults)):
                soak.unfinished()
                soak.await_runs(rng.randint(1, 8))
                struck[fault.__name__] += fault()
            for _ in range(20):
                if not soak.unfinished():
                    break
                soak.await_runs(20)
        for name in MODELS:
            jobs(soak.client, "pull", name)
        rows = soak.rows()

    for name, models in MODELS.items():
        pulled, undisturbed = soak.client.disk / name, tmp_path / "undisturbed" / name
        sweep(soak.client.disk / f"{name}.toml", undisturbed, workers=0)
        assert column(pulled, "status") == [OK] * (len(models) * len(STATIONS) * len(YEARS) * SEEDS)
        assert substance(pulled) == substance(undisturbed)
    finished = Counter((name, row["folder"]) for name, row in rows if row["status"] == OK)
    errors = [row["error"] for _, row in rows if row["status"] != OK]
    print(f"{len(finished)} runs. Faults: {dict(struck)}. Failures on the way: {Counter(errors)}")
    assert set(finished.values()) == {1}, "a finished run was done again"
    assert any("run_seconds" in error for error in errors), "no run hung"
    assert all(struck[fault.__name__] for fault in faults), struck
    assert "queued" in soak.states_seen
    assert {"head", "second"} <= {row.get("node") for _, row in rows}
