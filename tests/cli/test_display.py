"""Progress in a log and on a terminal."""

import io
import sys
from types import SimpleNamespace

from evoray.cli.output.display import Display
from evoray.runtime.progress import SlowRun


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_log_gets_a_plain_line_each_tenth_with_the_time_left(capsys, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: done)
    monkeypatch.setattr("evoray.runtime.progress.time", clock)
    with Display() as shown:
        for done in range(101):
            shown.advance(done, 100, "run", "0 failed")
    assert capsys.readouterr().err.splitlines() == [
        "run 0/100, 0 failed",
        *(f"run {done}/100, 0 failed, {100 - done} s left" for done in range(10, 100, 10)),
        "run 100/100, 0 failed",
    ]


def test_a_terminal_gets_a_bar_and_its_cursor_back(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    for name in ("TTY_COMPATIBLE", "TTY_INTERACTIVE", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)
    with Display() as shown:
        shown.advance(1, 2, "run", "0 failed")
        shown.note("[a] note")
        shown.advance(2, 2, "run", "0 failed")
    text = terminal.getvalue()
    assert "━" in text and "run 2/2" in text and "[a] note" in text
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")


def test_a_name_cannot_steer_the_terminal(capsys):
    Display().note("station \x1b[2J")
    assert capsys.readouterr().err == "station \\x1b[2J\n"


def test_a_slow_run_is_named_once(capsys):
    shown = Display()
    for runs in ([SlowRun("runs/a", 600, 2)], [SlowRun("runs/a", 900, 2), SlowRun("b", 70, 2)], []):
        shown.slow_runs(runs)
    first, second = capsys.readouterr().err.splitlines()
    assert all(fact in first for fact in ("runs/a", "10 min", "2.0 s")) and "70 s" in second
