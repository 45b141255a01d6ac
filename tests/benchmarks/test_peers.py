"""The peers' environment."""

import re

from benchmarks import peers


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
