"""What submit, jobs, doctor and node say when something is amiss. No Ray runs here."""

import json
import os
import re
import socket
import threading
from dataclasses import asdict
from pathlib import Path

import pytest

from evoray.cluster.jobs import port as jobs_port
from evoray.cluster.jobs.in_job import RESULT_PREFIX, results_root
from evoray.cluster.node_info import NodeInfo, own_versions
from evoray.runtime.errors import InputError
from evoray.studies import Job, run_node
from evoray.studies.jobs import submission
from tests.cli.commands import invoke
from tests.jobs.fake_head import fake_head, knowing_one_job
from tests.studies.specimens import write_study

TOKEN = "s3cret-token"
LOG_ONLY = Path(__file__).parents[1] / "fixtures/job_with_only_a_log"
COUNTS = {"done": 1500, "total": 2100, "failed": 1000}
SLOW = {"folder": "runs/a", "seconds": 600, "usual_seconds": 2}


@pytest.fixture(autouse=True)
def environment(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("RAY_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("EVORAY_RESULTS", str(tmp_path / "results"))
    monkeypatch.setenv("RAY_AUTH_TOKEN", TOKEN)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def head():
    with fake_head() as head:
        yield head


@pytest.fixture
def port():
    """A loopback port of our own, on which nothing listens yet."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def output(status, *arguments):
    result = invoke(*arguments)
    assert result.exit_code == status, result.output
    assert TOKEN not in result.output
    return result.output


def failed(error):
    return {"state": "failed", "error": error}


class TestReachingTheHead:
    @pytest.mark.parametrize("scheme", ["http://", ""])
    def test_an_unreachable_address(self, port, scheme):
        address = f"{scheme}127.0.0.1:{port.getsockname()[1]}"
        assert re.search(f"{address}.*refused", output(1, "doctor", "--address", address))

    def test_a_port_that_stays_silent(self, port, monkeypatch):
        monkeypatch.setattr(jobs_port, "ANSWER_SECONDS", 0.01)
        port.listen()
        url = f"http://127.0.0.1:{port.getsockname()[1]}"
        assert re.search(f"{url}.*timed out", output(1, "jobs", "status", "--address", url))

    @pytest.mark.parametrize("answer", [404, 302, {}, b"\0\0\x18\x04\n", b"HTTP/1.0 200\n\n<html>"])
    def test_something_else_answers(self, head, answer):
        head.answers["GET /api/version"] = answer
        assert re.search(f"{head.url}.*8265", output(2, "doctor", "--address", head.url))
        assert len(head.requests) == 1

    @pytest.mark.parametrize(
        ("answer", "fact"),
        [(307, "307"), (500, "500"), (b"", ""), (b"HTTP/1.1 200\nContent-Length: 9\n\n[]", "")],
        ids=["redirect", "error", "closed", "cut short"],
    )
    def test_a_request_that_fails_is_neither_repeated_nor_redirected(self, head, answer, fact):
        head.answers["GET /api/jobs/"] = answer
        printed = output(1, "jobs", "logs", "night", "--address", head.url)
        assert re.search(f"{head.url} .*{fact}", printed)
        assert [request for request, *_ in head.requests] == ["GET /api/version", "GET /api/jobs/"]

    def test_no_proxy_is_used(self, head, monkeypatch):
        knowing_one_job(head, "the log")
        with fake_head() as proxy:
            for name in ("http_proxy", "all_proxy"):
                monkeypatch.setenv(name, proxy.url)
            for name in ("no_proxy", "NO_PROXY"):
                monkeypatch.delenv(name, raising=False)
            assert Job("night", head.url).logs() == "the log"
        assert proxy.requests == []

    def test_https_to_a_port_that_serves_http(self, port):
        def answer():
            with port.accept()[0] as connection:
                connection.recv(1 << 16)
                connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

        port.listen()
        threading.Thread(target=answer, daemon=True).start()
        url = f"https://127.0.0.1:{port.getsockname()[1]}"
        assert re.search(f"{url}.*http://", output(1, "doctor", "--address", url))

    def test_the_jobs_port_without_its_scheme(self, head):
        assert head.url in output(2, "doctor", "--address", head.url.removeprefix("http://"))
        assert TOKEN not in str(head.requests)

    @pytest.mark.parametrize(
        "form", ["{}", "ray://{}", "http://{}0000", "http://{}/a b", f"http://me:{TOKEN}@{{}}"]
    )
    def test_a_malformed_url(self, head, form):
        url = form.format(head.url.removeprefix("http://"))
        assert "http://10.0.0.5:8265" in output(2, "jobs", "logs", "night", "--address", url)
        assert head.requests == []

    @pytest.mark.parametrize("status", [401, 403])
    def test_a_refused_token(self, head, status):
        head.answers["GET /api/version"] = status
        assert "RAY_AUTH_MODE=disabled" in output(1, "doctor", "--address", head.url)

    def test_the_token_is_found_where_ray_looks(self, head, monkeypatch, tmp_path):
        def presented():
            Job("night", head.url).logs()
            return head.requests[-1][1].get("Authorization")

        knowing_one_job(head, "")
        (tmp_path / ".ray").mkdir()
        (tmp_path / ".ray/auth_token").write_text("usual\n")
        (tmp_path / "named").write_text("named\n")
        monkeypatch.setenv("RAY_AUTH_TOKEN_PATH", str(tmp_path / "named"))
        assert presented() == f"Bearer {TOKEN}"
        monkeypatch.delenv("RAY_AUTH_TOKEN")
        assert presented() == "Bearer named"
        monkeypatch.delenv("RAY_AUTH_TOKEN_PATH")
        assert presented() == "Bearer usual"
        monkeypatch.setenv("RAY_AUTH_MODE", "disabled")
        assert presented() is None

    def test_a_token_of_two_lines_is_not_quoted(self, head, monkeypatch):
        monkeypatch.setenv("RAY_AUTH_TOKEN", f"{TOKEN}\nmore")
        assert "token" in output(2, "doctor", "--address", head.url)


class TestSubmit:
    @pytest.fixture
    def study(self, tmp_path):
        return write_study(tmp_path, models=["climatology"])

    def test_a_bad_study_is_not_sent(self, head, tmp_path):
        knowing_one_job(head, "", listed=False)
        study = write_study(tmp_path, models=["climatology"], test="2030")
        assert "2030" in output(2, "submit", study, "--address", head.url)
        assert all(request.startswith("GET") for request, *_ in head.requests)

    @pytest.mark.parametrize("name", ["", "../up", "a;b", "-x", ".home", "a\n"])
    def test_a_name_is_one_plain_word(self, head, study, name):
        assert repr(name) in output(2, "submit", study, "--address", head.url, f"--name={name}")

    def test_a_queued_job_is_left_to_wait_even_without_cpus(self, head, study):
        status = {"state": "queued", "place": 2, "note": "Behind a, b."}
        knowing_one_job(head, "", cpus=0, listed=False, status=status)
        assert "Behind a, b." in output(0, "submit", study, "--address", head.url)

    def test_a_trial_that_hangs_is_left(self, head, study, monkeypatch):
        monkeypatch.setattr(submission, "TRIAL_WAIT_SECONDS", 0.0)
        knowing_one_job(head, "", listed=False, status={"state": "starting"})
        output(0, "submit", study, "--address", head.url)
        assert not any("stop" in request for request, *_ in head.requests)

    def test_a_failed_job_whose_process_lingers_is_not_waited_for(self, head, study, monkeypatch):
        monkeypatch.setattr(submission, "TRIAL_WAIT_SECONDS", 0.0)
        knowing_one_job(head, "", listed=False, status=failed("No trial passed."))
        assert "No trial passed." in output(1, "submit", study, "--address", head.url)

    @pytest.mark.parametrize(
        ("log", "reported", "status", "expected"),
        [
            ("python3: No module named 'evoray'", None, 1, "`python3`"),
            ("", failed("The data\nhas changed."), 2, "The data\nhas changed."),
            ("", failed("No actor found a free CPU."), 1, "No actor found a free CPU."),
        ],
        ids=["not installed", "refused", "busy"],
    )
    def test_a_job_that_does_not_start(self, head, study, log, reported, status, expected):
        knowing_one_job(head, log, "FAILED", status, listed=False, status=reported)
        assert expected in output(status, "submit", study, "--address", head.url)
        assert not any(TOKEN.encode() in body for *_, body in head.requests)


class TestStatus:
    @pytest.mark.parametrize(
        ("reported", "ray", "status", "expected"),
        [
            ({"state": "queued", "place": 2, "total": 0}, "RUNNING", 0, r"queued \(2\) +- +- +-"),
            ({"state": "queued", "place": 2}, "STOPPED", 0, r"stopped +1"),
            ({"state": "queued", "place": 2}, "FAILED", 1, r"failed +1.*Ray's word"),
            ({"seconds_left": 50, "later": 1}, "RUNNING", 0, r"running +1,500/2,100 +1,000 +50 s"),
            ({"slow_runs": [SLOW]}, "RUNNING", 0, r"running .*night: runs/a .*10 min.*2\.0 s"),
            ({"state": "finished"}, "SUCCEEDED", 0, r"finished +1,500/2,100 +1,000 +-\n$"),
            (failed("Disk full."), "FAILED", 1, r"failed +1,500/2,100 .*\nDisk full\.\n"),
            ({"slow_runs": [SLOW]}, "FAILED", 1, r"failed +1,500/2,100 +1,000 +-\n\n[^\n]*Ray's"),
            ({}, "SUCCEEDED", 1, "failed"),
        ],
    )
    def test_it_follows_the_status_file_and_not_the_log(
        self, head, reported, ray, status, expected
    ):
        log = "2026-01-01T00:00:00Z 9/9 runs, 0 failed\n2026-01-01T00:00:00Z Finished.\n"
        knowing_one_job(head, log, ray, status={"state": "running"} | COUNTS | reported)
        printed = output(status, "jobs", "status", "night", "--address", head.url)
        assert re.search(f"night +{expected}", printed, re.DOTALL)

    def test_of_two_submissions_at_once_the_refused_one_is_not_shown(self, head):
        knowing_one_job(head, "the work", "SUCCEEDED", 0)
        worked = head.answers["GET /api/jobs/s"] | {"end_time": 9}
        refused = {"submission_id": "t", "status": "FAILED", "start_time": 2, "end_time": 3}
        head.answers["GET /api/jobs/"] = [worked, worked | refused]
        assert Job("night", head.url).logs() == "the work"

    def test_a_file_that_is_too_new_or_cannot_be_fetched_is_an_error(self, head):
        knowing_one_job(head, "", status={"format_version": 2})
        assert "status.json" in output(2, "jobs", "status", "night", "--address", head.url)
        head.answers["GET /api/v0/logs/file"] = 500
        assert "500" in output(1, "jobs", "status", "night", "--address", head.url)

    @pytest.mark.parametrize(
        ("lines", "ray", "status", "expected"),
        [
            (0, "PENDING", 0, r"starting +- +- +-"),
            (-2, "RUNNING", 0, r"running +3/4 +2 +\d"),
            (None, "SUCCEEDED", 0, r"finished +4/4 +2 +-\n$"),
            (-2, "STOPPED", 0, r"stopped +3/4 "),
            (-2, "FAILED", 1, r"failed +3/4 .*Ray's word"),
        ],
    )
    def test_a_head_of_the_first_release_has_only_a_log(self, head, lines, ray, status, expected):
        log = (LOG_ONLY / "job/log.txt").read_text().splitlines()[:lines]
        knowing_one_job(head, "\n".join(log), ray)
        printed = output(status, "jobs", "status", "night", "--address", head.url)
        assert re.search(f"night +{expected}", printed, re.DOTALL)

    def test_a_head_of_the_first_release_lists_its_folders_with_its_own_program(self, head):
        answer = json.dumps([{"name": "old", "state": "finished", **COUNTS}])
        log = f"\nevoray answer: {answer}\nNo module named 'evoray.studies.jobs'"
        knowing_one_job(head, log, "FAILED", 1, listed=False)
        assert re.search("old +finished +1,500", output(0, "jobs", "status", "--address", head.url))
        assert any(b"evoray.studies.job_program stored" in body for *_, body in head.requests)

    @pytest.mark.parametrize("state", ["queued", "starting", "running"])
    def test_a_job_under_way_is_not_deleted(self, head, state):
        knowing_one_job(head, "", status={"state": state})
        assert state in output(2, "jobs", "delete", "night", "--force", "--address", head.url)
        assert all(request.startswith("GET") for request, *_ in head.requests)

    @pytest.mark.parametrize(
        ("verb", "answer"),
        [
            ("status", []),
            ("logs", None),
            ("cancel", []),
            ("pull", []),
            ("delete", {"found": False}),
        ],
    )
    def test_an_unknown_job(self, head, verb, answer, tmp_path):
        knowing_one_job(head, f"\n{RESULT_PREFIX}{json.dumps(answer)}\n", "SUCCEEDED")
        assert re.search(f"{head.url}.* day", output(2, "jobs", verb, "day", "--address", head.url))
        assert "DELETE /api/jobs/s" in [request for request, *_ in head.requests]
        assert not (tmp_path / "day").exists()


class TestDoctor:
    def diagnosis(self, head, status, cpus=1, **versions):
        own = own_versions() | {"python": "3.0.0"}
        nodes = [
            NodeInfo("h", "10.0.0.1", True, 0, **own),
            NodeInfo("w", "", False, cpus, **own | versions),
        ]
        knowing_one_job(
            head, f"\n{RESULT_PREFIX}{json.dumps(list(map(asdict, nodes)))}\n", "SUCCEEDED"
        )
        return output(status, "doctor", "--address", head.url)

    def test_a_client_of_the_jobs_port_may_have_another_python(self, head):
        assert "2 nodes, 1 core" in self.diagnosis(head, 0)

    def test_each_problem_is_named(self, head):
        def problem(**changes):
            return self.diagnosis(head, 1, **changes).splitlines()[-1]

        assert re.search(r"evoray.*\bh\b.*9\.9.*\bw\b", problem(evoray="9.9"))
        assert re.search(r"Python.*3\.0\.0.*\bh\b.*3\.1.*\bw\b", problem(python="3.1"))
        assert re.search(r"\bw\b", problem(python=None))
        assert "CPUs" in problem(cpus=0)

    def test_a_head_without_evoray_still_shows_its_nodes(self, head):
        knowing_one_job(head, "No module named 'evoray'", "FAILED", 1, cpus=8)
        printed = output(1, "doctor", "--address", head.url)
        assert "1 node, 8 cores" in printed and "No module named 'evoray'" in printed


class TestNode:
    @pytest.fixture(autouse=True)
    def launches(self, monkeypatch):
        """What would have replaced this process."""
        launches = []
        monkeypatch.setattr(os, "execve", lambda _, *launch: launches.append(launch))
        return launches

    def test_a_head_gets_a_private_home_and_keeps_its_token_off_the_command(
        self, launches, port, monkeypatch
    ):
        with socket.create_server(("127.0.0.1", 0)) as other:
            ports = [f"--port={port.getsockname()[1]}", f"--jobs-port={other.getsockname()[1]}"]
        port.close()
        monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "1")
        output(0, "node", "--cpus=1", *ports)
        ((command, variables),) = launches
        home = results_root() / ".home"
        assert "type: local" in (home / "ray_bootstrap_config.yaml").read_text()
        assert home.stat().st_mode & 0o077 == 0
        assert variables.items() >= {
            ("HOME", str(home)),
            ("RAY_USAGE_STATS_ENABLED", "0"),
            ("RAY_USAGE_STATS_REPORT_URL", ""),
            ("RAY_AUTH_MODE", "token"),
            ("RAY_AUTH_TOKEN", TOKEN),
        }
        assert "--dashboard-host=127.0.0.1" in command
        assert TOKEN not in " ".join(command)

    @pytest.mark.parametrize("variable", [("RAY_AUTH_TOKEN", ""), ("RAY_AUTH_MODE", "disabled")])
    def test_no_node_starts_without_a_token(self, launches, monkeypatch, variable):
        monkeypatch.setenv(*variable)
        assert "RAY_AUTH_TOKEN" in output(2, "node")
        assert launches == []

    def test_bad_options_are_named(self, launches, port):
        port.listen()
        taken = port.getsockname()[1]
        assert re.search(f"{taken}.*--port", output(2, "node", f"--port={taken}"))
        assert re.search("--port.*65535", output(2, "node", "--port=0"))
        assert re.search("--cpus.*-1", output(2, "node", "--cpus=-1"))
        assert "--host 0.0.0.0" in output(2, "node", "--host=0.0.0.0")
        printed = output(2, "node", f"--join=127.0.0.1:{taken}", "--results=x")
        assert "--results" in printed and "--join" in printed
        with pytest.raises(InputError, match=r"`port`.*`jobs_port`"):
            run_node(port=taken, jobs_port=taken)
        assert launches == []


@pytest.mark.full
def test_doctor_without_an_address_tries_this_machine():
    assert re.search(r"1 node, \d+ core", output(0, "doctor"))
