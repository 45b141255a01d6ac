"""Stopping a run and going on with it."""

import signal
from contextlib import suppress

import pytest

from evoray.engine import InputError
from evoray.engine.checkpoint import CURRENT, PREVIOUS
from evoray.runtime.signals import Stopped
from tests.studies.specimens import ISLANDS, Listener, Trap, snapshot, station, substance, tiny_run
from tests.weather.stations import with_rain


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    """A shell starts background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def signal_at(generation, number=signal.SIGINT):
    return Listener(lambda done: done >= generation and signal.raise_signal(number))


@pytest.mark.parametrize("settings", [{"generations": 5}, ISLANDS], ids=["one", "islands"])
@pytest.mark.parametrize(("stop", "number"), [(0, "SIGINT"), (2, "SIGTERM"), (5, "SIGINT")])
def test_a_signal_saves_and_a_resume_equals_an_unbroken_run(tmp_path, settings, stop, number):
    number, out = signal.Signals[number], tmp_path / "broken"
    with pytest.raises(Stopped) as stopped:
        tiny_run(out, settings=settings, progress=signal_at(stop, number))
    assert stopped.value.number == number
    assert snapshot(out).keys() == {CURRENT}
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL

    tiny_run(out, settings=settings, progress=(listener := Listener()))
    assert listener.heard(f"generation {stop}.")
    assert all(count > stop for count in listener.counts)
    tiny_run(tmp_path / "whole", settings=settings)
    assert substance(out) == substance(tmp_path / "whole")


def test_a_signal_in_mid_generation_loses_only_that_generation(tmp_path):
    trap = Trap(tmp_path)
    trap.set(call=9, signal=signal.SIGTERM)
    with pytest.raises(Stopped):
        tiny_run(tmp_path / "broken", trap.model, settings=ISLANDS)
    assert snapshot(tmp_path / "broken").keys() == {CURRENT}
    for name in ("broken", "whole"):
        tiny_run(tmp_path / name, trap.model, settings=ISLANDS)
    assert substance(tmp_path / "broken") == substance(tmp_path / "whole")


def test_a_signal_that_is_swallowed_still_stops_the_run(tmp_path):
    def swallow(_):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(Stopped):
        tiny_run(tmp_path, progress=(listener := Listener(swallow)))
    assert listener.counts == [0]


@pytest.mark.parametrize("settings", [{}, ISLANDS], ids=["one", "islands"])
@pytest.mark.parametrize("first", [0, 2, 3])
def test_more_generations_extend_a_run(tmp_path, settings, first):
    tiny_run(tmp_path / "extended", settings=settings | {"generations": first})
    for name in ("extended", "whole"):
        tiny_run(tmp_path / name, settings=settings | {"generations": 6})
    assert substance(tmp_path / "extended") == substance(tmp_path / "whole")


def test_a_finished_run_is_not_searched_again(tmp_path):
    tiny_run(tmp_path)
    before = substance(tmp_path)
    tiny_run(tmp_path, progress=(listener := Listener()))
    assert (listener.counts, substance(tmp_path)) == ([], before)


def test_checkpoints_go_by_elapsed_time(tmp_path):
    def watching(out, seconds):
        seen = []
        listener = Listener(lambda _: seen.append((out / CURRENT).exists()))
        tiny_run(out, checkpoint_seconds=seconds, progress=listener)
        return seen

    assert watching(tmp_path / "often", 0) == [True] * 4
    assert watching(tmp_path / "seldom", 1e9) == [False] * 4


@pytest.mark.parametrize("with_checkpoint", [True, False])
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed is 1 there and 2 here"),
        ({"model": "rain-gp"}, "model is dgp there and rain-gp here"),
        ({"train": "2011"}, "train is 2010:2011 there and 2011 here"),
        ({"test": "2013"}, "test is 2012 there and 2013 here"),
        ({"settings": {"population": 22}}, "population is 20 there and 22 here"),
        ({"settings": {"generations": 2}}, "generations is 3 there and 2 here"),
        ({"settings": {"max_stall": 1}}, "max_stall is None there and 1 here"),
        ({"data": with_rain(station(), 77.7, "2005-05-05")}, "the data has changed"),
    ],
)
def test_a_change_is_refused_by_name(tmp_path, change, named, with_checkpoint):
    tiny_run(tmp_path)
    if not with_checkpoint:
        (tmp_path / CURRENT).unlink()
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=f"holds another run: {named}"):
        tiny_run(tmp_path, **change)
    assert snapshot(tmp_path) == before


def test_a_changed_plug_in_is_refused(tmp_path):
    trap = Trap(tmp_path)
    tiny_run(tmp_path / "out", trap.model)
    with (tmp_path / "trapped.py").open("a") as file:
        file.write("CHANGED = True\n")
    with pytest.raises(InputError, match="the plug-in's code has changed"):
        tiny_run(tmp_path / "out", trap.model)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-9], lambda data: data[:500] + b"?!?!" + data[504:]],
    ids=["empty", "cut", "altered"],
)
def test_a_damaged_checkpoint_falls_back_to_the_one_before(tmp_path, damage):
    out = tmp_path / "damaged"
    with pytest.raises(Stopped):
        tiny_run(out, checkpoint_seconds=0, progress=signal_at(2))
    (out / CURRENT).write_bytes(damage((out / CURRENT).read_bytes()))
    tiny_run(out, progress=(listener := Listener()))
    assert listener.heard("is damaged") and listener.heard("Resuming from generation 1.")
    tiny_run(tmp_path / "whole")
    assert substance(out) == substance(tmp_path / "whole")


def test_with_every_checkpoint_damaged_nothing_is_overwritten(tmp_path):
    tiny_run(tmp_path)
    for name in (CURRENT, PREVIOUS):
        (tmp_path / name).write_bytes(b"\x93\x01")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="Every checkpoint is damaged"):
        tiny_run(tmp_path)
    assert snapshot(tmp_path) == before
