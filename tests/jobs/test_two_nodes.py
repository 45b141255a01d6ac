"""The Compose file's own commands on machines that share nothing but a switch.

One cluster serves all tests, which run in order: the later ones take it apart.
"""

import ipaddress
import json
import re
import shutil
import signal
import subprocess
from collections import Counter
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from evoray.studies import sweep
from evoray.studies.jobs.status import UNDER_WAY
from evoray.weather import synthetic_station, write_station
from tests.cluster.processes import survivors
from tests.cluster.waiting import PATIENCE_SECONDS, wait_until
from tests.jobs.compose import TOKEN, bring_up, needs_compose, services, start_node
from tests.jobs.machines import DISK, Network, obstacle
from tests.studies.specimens import station, substance

pytestmark = [pytest.mark.full, needs_compose]

URL = "http://head:8265"
RUNS = 12

STUDY = """\
data = ["stations/*.csv", "../else where/b*.csv"]
models = ["../plug-ins/gated.py:Gated"]
train = "2010:2011"
test = "2012"
seeds = {seeds}
[settings."../plug-ins/gated.py:Gated"]
population = 20
generations = {generations}
max_depth = 4
"""

# Ray's own limits on starting a process are too short for a busy machine.
SLOW_START = {
    "RAY_DASHBOARD_STARTUP_TIMEOUT_S": "120",
    "RAY_agent_register_timeout_ms": "120000",
    "RAY_worker_register_timeout_seconds": "120",
}

NODE = SLOW_START | {
    "GATE": str(DISK / "gate"),
    # Give a silent node up after about 12 s.
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "400",
    "RAY_health_check_timeout_ms": "2000",
}

STRACE = ["strace", "-f", "--seccomp-bpf", "-s", "0", "-e", "trace=bind,connect,sendto,sendmsg"]


def write_project(folder, seeds=RUNS // 2, generations=3):
    """A study whose plug-in and second station lie outside its folder."""
    for name in ("study/stations", "else where", "plug-ins"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    write_station(station(1), folder / "study/stations/a.csv")
    write_station(station(2), folder / "else where/b [2].csv")
    for name in ("gated.py", "gate.py"):
        shutil.copy(Path(__file__).with_name(name), folder / "plug-ins")
    (folder / "study/study.toml").write_text(STUDY.format(seeds=seeds, generations=generations))
    return folder / "study/study.toml"


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    sweep(write_project(folder), folder / "out", workers=0)
    return substance(folder / "out")


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    if reason := obstacle():
        pytest.skip(reason)
    with Network(tmp_path_factory.mktemp("network")) as network:
        yield network


@pytest.fixture(scope="module")
def head(network):
    machine = network.boot("head")
    bring_up(machine, services(HEAD_CPUS="1")["head"], **NODE)
    return machine


@pytest.fixture(scope="module")
def second(network, head):
    machine = network.boot("second")
    bring_up(machine, services()["worker"], **NODE)
    return machine


@pytest.fixture(scope="module")
def third(network):
    """A machine that is no node, until a test makes it one."""
    return network.boot("third")


def evoray(machine, *arguments, status=0, **variables):
    """All that the command printed."""
    done = machine.run("evoray", *arguments, **{"RAY_AUTH_TOKEN": TOKEN} | variables)
    printed = done.stdout + done.stderr
    assert done.returncode == status, printed
    assert "Traceback" not in printed
    assert TOKEN not in printed
    return printed


def jobs(machine, *arguments, status=0):
    return evoray(machine, "jobs", *arguments, "--address", URL, status=status)


def submit(machine, project, status=0):
    """The name of the job, or the message if it is refused."""
    study = f"{project}/study/study.toml"
    printed = evoray(machine, "submit", study, "--address", URL, status=status)
    return printed if status else printed.split()[0]


def begin(machine, project, **choices):
    write_project(machine.disk / project, **choices)
    return submit(machine, project)


def hold(*machines):
    """Let each machine's worker end one run, and keep it in the next."""
    for machine in machines:
        (machine.disk / "gate.held").unlink(missing_ok=True)
        (machine.disk / "gate").write_text("1")


def await_held(*machines):
    for machine in machines:
        wait_until((machine.disk / "gate.held").exists, f"a run to be held on {machine.name}")


def release(*machines):
    for machine in machines:
        (machine.disk / "gate").unlink()


def reported(head, name):
    return json.loads((head.disk / "results" / name / "job/status.json").read_bytes())


def await_runs(head, name, runs):
    wait_until(lambda: reported(head, name)["done"] >= runs, f"{runs} runs to end")


def collect(head, machine, name):
    """The folder of a job's results, pulled once it has ended."""
    wait_until(lambda: reported(head, name)["state"] not in UNDER_WAY, "the job to end")
    assert reported(head, name)["state"] == "finished", reported(head, name)
    jobs(machine, "pull", name)
    return machine.disk / name


def column(folder, name):
    return pq.read_table(folder / "results.parquet")[name].to_pylist()


def addresses_traced(trace):
    address = re.compile(r'(\w+)\(.*(?:inet_addr\(|inet_pton\(AF_INET6, )"(?:::ffff:)?([^"]+)"')
    matches = filter(None, map(address.search, trace.read_text().splitlines()))
    return {(match[1], ipaddress.ip_address(match[2])) for match in matches}


def tracing():
    """A wrapper that writes a command's network calls to `trace`, where that is possible."""
    able = shutil.which("strace") and subprocess.run([*STRACE, "-o", "/dev/null", "true"])
    if not able or able.returncode:
        pytest.skip("needs strace, and permission to trace processes")
    return [*STRACE, "-o", DISK / "trace"]


def test_no_token_no_entry(head, third):
    write_project(third.disk / "refused")
    for token, command in (
        (None, ["submit", "refused/study/study.toml", "--address", URL]),
        ("stale", ["doctor", "--address", URL]),
        (None, ["doctor", "--address", "head:6379"]),
        ("stale", ["node", "--join", "head:6379"]),
    ):
        assert "RAY_AUTH_TOKEN" in evoray(third, *command, status=1, RAY_AUTH_TOKEN=token)
    assert [path.name for path in (head.disk / "results").iterdir()] == [".home"]


def test_doctor_sees_both_nodes_by_either_port(second, third):
    for machine, address in ((third, URL), (second, "head:6379")):
        printed = evoray(machine, "doctor", "--address", address)
        assert re.search(
            r"^head +10.77.0.1 +head +1 .*\nsecond +10.77.0.2 +worker +1 ", printed, re.M
        )
        assert "?" not in printed
    printed = evoray(third, "doctor", "--address", "head:6379", status=1)
    assert "2 nodes, 2 cores" in printed and "--join head:6379" in printed
    assert "8265" in evoray(third, "doctor", "--address=http://head:6379", status=2)
    assert URL in evoray(third, "doctor", "--address=head:8265", status=2)


def test_a_plugin_job_runs_on_both_nodes_and_grows_when_submitted_again(head, second, undisturbed):
    write_project(second.disk / "growing", seeds=3)
    short = second.disk / "growing/study/stations/short.csv"
    write_station(synthetic_station(3, 2000, 2001), short)
    hold(head, second)
    name = submit(second, "growing")
    await_held(head, second)
    release(head, second)
    out = collect(head, second, name)
    assert set(column(out, "node")) == {"head", "second", None}
    assert re.search(r"finished +9/9 +3 ", jobs(second, "status", name))

    short.unlink()
    assert begin(second, "growing") == name
    assert substance(collect(head, second, name)) == undisturbed
    assert re.search(r"12 runs.* 6 ", jobs(second, "logs", name))

    write_project(second.disk / "growing", generations=4)
    refusal = submit(second, "growing", status=2)
    assert re.search("generations.*3.*4.*--name", refusal) and "--out" not in refusal


def test_cancel_keeps_finished_runs_and_submitting_again_resumes(head, second, third, undisturbed):
    hold(head, second)
    name = begin(third, "cancelled")
    await_held(head, second)
    await_runs(head, name, 2)
    assert re.search(r"running +2/12 +0 ", jobs(third, "status", name))
    assert "evoray jobs cancel" in submit(third, "cancelled", status=2)
    assert "running" in jobs(third, "pull", name)
    assert sorted(column(third.disk / name, "node")) == ["head", "second"]
    assert not any(TOKEN in each.command for each in head.processes() + second.processes())

    assert re.search(r"stopped +2/12 ", jobs(third, "cancel", name))
    assert column(head.disk / "results" / name, "status") == ["ok", "ok"]
    release(head, second)
    assert submit(third, "cancelled") == name
    assert substance(collect(head, third, name)) == undisturbed
    assert (third.disk / name / "journal.jsonl").read_bytes().count(b"\n") == 1 + RUNS


def test_jobs_run_in_order_past_one_that_is_cancelled_and_one_that_is_killed(
    head, second, third, undisturbed
):
    def driver(name):
        (found,) = [each for each in head.processes() if f"program run {name} " in each.command]
        return found

    hold(head, second)
    killed, cancelled, next_, last = (begin(third, each) for each in ("z", "y", "x", "w"))
    await_runs(head, killed, 2)
    listed = jobs(third, "status")
    for name, state in ((killed, "running"), (next_, r"queued \(2\)"), (last, r"queued \(3\)")):
        assert re.search(f"{name} +{state} ", listed)
    assert "stopped" in jobs(third, "cancel", cancelled)
    driver(killed).send(signal.SIGKILL)
    await_runs(head, next_, 2)
    wait_until(lambda: reported(head, last)["place"] == 1, "the last job to be next")
    assert re.search(r"failed +2/12 .*died", jobs(third, "status", killed, status=1), re.DOTALL)
    release(head, second)
    assert substance(collect(head, third, last)) == undisturbed
    assert reported(head, next_)["state"] == "finished"

    assert re.search("12 runs.*--force", jobs(third, "delete", next_, status=2))
    jobs(third, "delete", killed, "--force")
    jobs(third, "delete", last)
    listed = jobs(third, "status")
    for name, kept in ((killed, False), (last, False), (next_, True)):
        assert (name in listed) == (head.disk / "results" / name).exists() == kept


def test_a_new_node_gets_work_and_nodes_that_die_or_are_cut_off_cost_nothing(
    head, second, third, undisturbed
):
    hold(head, second, third)
    name = begin(second, "lost")
    bring_up(third, services()["worker"], **NODE)
    await_held(head, second, third)
    await_runs(head, name, 3)
    third.power_off()
    second.cut_off()
    release(head)
    out = collect(head, head, name)
    assert Counter(column(out, "node")) == {"head": RUNS - 2, "second": 1, "third": 1}
    assert substance(out) == undisturbed
    second.power_off()


def test_results_outlive_the_head_and_a_local_sweep_goes_on_with_them(network, head, undisturbed):
    wrapper = tracing()
    hold(head)
    name = begin(head, "orphan")
    await_held(head)
    await_runs(head, name, 1)
    queued = begin(head, "queued")
    head.power_off()

    head = network.boot("head")
    bring_up(head, services()["head"], wrapper, **SLOW_START)
    assert re.search(rf"{name} +interrupted +1/12 ", jobs(head, "status"))
    assert re.search("interrupted.*was queued", jobs(head, "status", queued, status=1), re.DOTALL)
    jobs(head, "pull", name)
    kept = column(head.disk / name, "seconds")
    sweep(head.disk / "orphan/study/study.toml", head.disk / name, workers=0)
    assert substance(head.disk / name) == undisturbed
    assert set(kept) < set(column(head.disk / name, "seconds"))
    head.power_off()

    # Ray learns its own address by aiming a UDP socket at these. That sends no packet.
    routes = {("connect", ipaddress.ip_address(ip)) for ip in ("8.8.8.8", "2001:4860:4860::8888")}
    used = {str(ip) for _, ip in addresses_traced(head.disk / "trace") - routes}
    assert "10.77.0.1" in used
    assert used <= {"10.77.0.1", "127.0.0.1", "::1", "0.0.0.0", "::"}


def test_the_token_is_in_no_log_or_result(head, second):
    files = [path for path in head.disk.parent.rglob("*") if path.is_file()]
    assert any(path.name == "gcs_server.out" for path in files)
    assert [path for path in files if TOKEN.encode() in path.read_bytes()] == []


def test_a_head_without_a_host_keeps_to_loopback_and_ends_on_sigterm(network, third):
    third.power_off()
    alone = network.boot("third")
    command = [*tracing(), "evoray", "node", "--results=kept", "--cpus=1"]
    node = start_node(
        alone, command, lambda output: "block forever" in output, RAY_AUTH_TOKEN=TOKEN, **SLOW_START
    )
    assert "1 node," in evoray(alone, "doctor", "--address", "http://127.0.0.1:8265")
    assert "127.0.0.1:6379" in evoray(alone, "node", "--results=kept", status=2)

    family = [each for each in alone.processes() if "ray" in each.command]
    (main,) = [each for each in family if "start --block" in each.command]
    main.send(signal.SIGTERM)
    node.wait(PATIENCE_SECONDS)
    assert survivors(family) == []
    used = addresses_traced(alone.disk / "trace")
    assert used
    assert [each for each in used if not each[1].is_loopback] == []
