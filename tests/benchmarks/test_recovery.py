"""The recovery benchmark runs, and its rule tells a formula from a good imitation."""

import re

import numpy as np
import pytest

from benchmarks import peers, recovery
from benchmarks.recovery_formulas import TOLERANCE, TRUTHS, UNSEEN

ROW = r"^\| All( \| \d/2 \(\S+\)){%d} \|$"


@pytest.mark.bench
def test_a_dry_run_prints_the_rule_and_the_table(capsys):
    recovery.main(["--quick", "--unseen", "--only", "evoray"])
    printed = capsys.readouterr().out
    assert "The budget is CPU time" in printed
    assert f"| {UNSEEN[-1].name} |" in printed
    assert re.search(ROW % 1, printed, re.M)


@pytest.mark.bench
def test_a_dry_run_with_the_peers(capsys):
    recovery.main(["--quick"])
    assert re.search(ROW % 3, capsys.readouterr().out, re.M)


@pytest.mark.parametrize("truth", TRUTHS + UNSEEN, ids=lambda truth: truth.name)
def test_the_truth_passes_in_float32(truth):
    sample = truth.sample(1)
    assert sample.error(truth.function(*sample.fresh_inputs.T.astype(np.float32))) < TOLERANCE / 10
    assert sample.error(np.full(len(sample.fresh_target), np.nan)) == np.inf


def test_a_polynomial_that_fits_only_the_training_range_fails():
    sample = TRUTHS[3].sample(1)
    imitation = np.polynomial.Polynomial.fit(sample.inputs[:, 0], sample.target, 12)
    assert np.abs(imitation(sample.inputs[:, 0]) - sample.target).max() < 1e-5
    assert sample.error(imitation(sample.fresh_inputs[:, 0])) > TOLERANCE


def test_peers_are_installed_again_only_when_their_pins_change(tmp_path, monkeypatch):
    def call(command):
        calls.append(command[2])
        (tmp_path / "bin").mkdir(exist_ok=True)
        (tmp_path / "bin" / "python").touch()

    calls, pins = [], tmp_path / "pins.txt"
    monkeypatch.setattr(peers, "_call", call)
    for version in "112":
        pins.write_text(f"gplearn=={version}")
        peers.peer_python(tmp_path, pins)
    assert calls == ["venv", "pip"] * 2


def test_every_peer_is_pinned():
    lines = [line for line in peers.PINS.read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w-]+==[\d.]+", line) for line in lines)
