"""Running a sweep again on its folder."""

import shutil
import signal

import pyarrow.parquet as pq
import pytest

from evoray.engine import InputError
from evoray.results.journal import read_journal
from evoray.runtime.signals import Stopped
from evoray.studies import compare, estimate_sweep, report, sweep
from tests.studies.specimens import (
    Listener,
    Trap,
    snapshot,
    station,
    substance,
    sweep_here,
    tiny_run,
    write_study,
)
from tests.weather.stations import with_gaps


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    sweep_here(write_study(folder))
    return folder


@pytest.fixture
def out(original, tmp_path):
    """A finished sweep of two stations and two seeds, moved with its study to another place."""
    shutil.copytree(original, tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


def redone(out):
    """Sweep again, and give the station and seed of each run that this adds to the journal."""
    before = len(list(read_journal(out)))
    sweep_here(out.parent / "study.toml")
    return [(e["row"]["station"], e["row"]["seed"]) for e in read_journal(out)][before:]


def test_a_finished_sweep_starts_no_cluster_and_changes_nothing(out):
    before = snapshot(out)
    sweep(out.parent / "study.toml", out, progress=(listener := Listener()))
    assert listener.heard("4 runs") and not listener.heard("Ray") and listener.counts == [4]
    assert snapshot(out) == before


def test_only_added_stations_and_seeds_are_run(out, tmp_path):
    study = write_study(tmp_path, stations={"aa": station(3)}, seeds=3)
    assert redone(out) == [("a", 3), ("aa", 1), ("aa", 2), ("aa", 3), ("b", 3)]
    sweep_here(study, tmp_path / "whole")
    assert substance(out) == substance(tmp_path / "whole")


def test_a_setting_can_become_a_grid(out, tmp_path):
    write_study(tmp_path, "[grid]\ntournament = [4, 2]")
    assert len(redone(out)) == 4
    assert pq.read_table(out / "results.parquet")["tournament"].to_pylist() == [2, 2, 4, 4] * 2


def test_failed_runs_are_tried_again_and_dropped_with_their_station(out, tmp_path):
    def statuses():
        return sweep_here(tmp_path / "study.toml")["status"].to_pylist()

    gappy = with_gaps(station(3), "2010")
    write_study(tmp_path, stations={"c": gappy, "d": gappy})
    assert statuses() == ["ok"] * 4 + ["failed"] * 4
    write_study(tmp_path, stations={"c": station(3)})
    (tmp_path / "d.csv").unlink()
    assert statuses() == ["ok"] * 6


@pytest.mark.parametrize(
    ("damage", "lost"),
    [
        (lambda text: text[:-50], ("b", 2)),
        (lambda text: text[:-50] + b"\0" * 4096, ("b", 2)),
        (lambda text: text.replace(b'{"row":', b"\xff\xfe", 1), ("a", 1)),
        (lambda text: text.replace(b'"folder":', b'"fodder":', 1), ("a", 1)),
    ],
    ids=["torn", "zeros", "garbled", "altered"],
)
def test_a_damaged_journal_line_costs_one_run(out, original, damage, lost):
    journal = out / "journal.jsonl"
    journal.write_bytes(damage(journal.read_bytes()))
    assert redone(out) == [lost]
    assert redone(out) == []
    assert substance(out) == substance(original / "out")


def test_a_changed_digit_is_named_by_every_reader_until_its_run_is_redone(out, original):
    journal, place = out / "journal.jsonl", "journal.jsonl, line 2 "
    journal.write_bytes(journal.read_bytes().replace(b'"test_rows":3', b'"test_rows":4', 1))
    assert place in compare(out).warnings[0]
    report(out, page := out.parent / "report.html")
    assert place in page.read_text()
    estimate_sweep(out.parent / "study.toml", out, workers=0, progress=(trial := Listener()))
    sweep_here(out.parent / "study.toml", progress=(listener := Listener()))
    assert trial.heard(place) and listener.heard(place) and listener.counts == [3, 4]
    assert place not in "".join(compare(out).warnings)
    assert substance(out) == substance(original / "out")


def test_lost_files_come_back_from_the_journal_or_by_running_again(out, original):
    next(out.glob("runs/a/*/*/seed-1/model.json")).write_bytes(b"")
    next(out.glob("runs/a/*/*/seed-2/result.json")).unlink()
    next(out.glob("runs/b/*/*/seed-1/predictions.parquet")).write_bytes(b"PAR1")
    (out / "results.parquet").unlink()
    assert redone(out) == [("b", 1)]
    assert substance(out) == substance(original / "out")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"tables": "tournament = 2"}, "tournament.* 4 .* 2"),
        ({"stations": {"b": station(3)}}, r"b\.csv"),
    ],
)
def test_changed_settings_or_data_are_refused_by_name(out, tmp_path, change, named):
    before = snapshot(out)
    with pytest.raises(InputError, match=named):
        sweep_here(write_study(tmp_path, **change))
    assert snapshot(out) == before


def test_a_run_and_a_sweep_keep_out_of_each_others_folders(out, tmp_path):
    tiny_run(tmp_path / "single")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=r"/out .*sweep"):
        tiny_run(out)
    with pytest.raises(InputError, match=r"/single .*run"):
        sweep_here(tmp_path / "study.toml", tmp_path / "single")
    assert snapshot(tmp_path) == before


def test_a_second_sweep_is_refused_while_the_first_lives(tmp_path):
    study = write_study(tmp_path, seeds=1)

    def second(_):
        with pytest.raises(InputError, match=tmp_path.name):
            sweep_here(study)

    assert sweep_here(study, progress=(listener := Listener(second))).num_rows == 2
    assert listener.counts == [0, 1, 2]


def test_each_run_is_in_the_journal_with_its_model_as_it_ends(tmp_path):
    def models(_):
        seen.append([len(entry["model"]["formulas"]) for entry in read_journal(tmp_path / "out")])

    seen = []
    sweep_here(write_study(tmp_path, seeds=1), progress=Listener(models))
    assert seen == [[], [1], [1, 1]]


def test_a_signal_in_mid_run_keeps_the_finished_runs_and_fails_none(tmp_path):
    trap = Trap(tmp_path)
    study = write_study(tmp_path, models=[trap.model])
    listener = Listener(lambda done: done == 2 and trap.set(call=2, signal=signal.SIGTERM))
    with pytest.raises(Stopped):
        sweep_here(study, progress=listener)
    assert pq.read_table(tmp_path / "out" / "results.parquet")["status"].to_pylist() == ["ok"] * 2
    assert redone(tmp_path / "out") == [("b", 1), ("b", 2)]
