from dataclasses import replace
from pathlib import Path

import pytest

from evoray.engine import InputError, checkpoint
from evoray.engine.checkpoint import CURRENT, PREVIOUS, Checkpoint, Checkpoints
from tests.engine.genomes import GENOMES
from tests.engine.searches import GENOME, Fit, events_of, history_of, outcome


@pytest.fixture(scope="module")
def events():
    return events_of(Fit(islands=2, generations=6))


@pytest.fixture
def saved(events):
    return Checkpoint({"seed": 1}, GENOME.fingerprint(), events[-1].state, history_of(events))


def numbered(saved, number):
    return replace(saved, identity={"number": number})


def load(folder):
    warnings = []
    return Checkpoints(folder).load(warnings.append), warnings


def places(content):
    """All of the header and the end, and a sample of the rest."""
    return [*range(160), *range(160, len(content), 97), *range(len(content) - 8, len(content))]


def test_a_run_goes_on_from_its_file_as_if_unbroken(saved, events, tmp_path):
    Checkpoints(tmp_path).save(saved)
    loaded, warnings = load(tmp_path)
    assert loaded is not None
    assert (loaded, warnings) == (saved, [])
    rest = events_of(Fit(islands=2), loaded.state)
    assert outcome(events + rest) == outcome(events_of(Fit(islands=2)))


def test_an_empty_folder_has_none(tmp_path):
    assert load(tmp_path) == (None, [])


def test_truncation_is_damage(saved, tmp_path):
    content, path = saved.pack(), tmp_path / CURRENT
    for length in places(content):
        path.write_bytes(content[:length])
        assert Checkpoint.read(path) is None, length


@pytest.mark.parametrize("mask", [0x01, 0x02, 0x20, 0x80, 0xFF])
def test_a_flipped_byte_is_damage(saved, tmp_path, mask):
    content, path = saved.pack(), tmp_path / CURRENT
    for k in places(content):
        path.write_bytes(content[:k] + bytes([content[k] ^ mask]) + content[k + 1 :])
        assert Checkpoint.read(path) is None, k


def test_damage_falls_back_and_the_sound_one_is_not_pushed_out(saved, tmp_path):
    store, warnings = Checkpoints(tmp_path), []
    for number in range(3):
        store.save(numbered(saved, number))
    assert {path.name for path in tmp_path.iterdir()} == {CURRENT, PREVIOUS}
    (tmp_path / CURRENT).write_bytes(b"torn")

    store = Checkpoints(tmp_path)
    assert store.load(warnings.append) == numbered(saved, 1)
    assert len(warnings) == 1 and "is damaged" in warnings[0]
    store.save(numbered(saved, 3))
    assert Checkpoint.read(tmp_path / PREVIOUS) == numbered(saved, 1)
    assert load(tmp_path) == (numbered(saved, 3), [])


@pytest.mark.parametrize("renames", range(3))
def test_a_save_cut_short_leaves_the_last_one(saved, tmp_path, monkeypatch, renames):
    store, rename, left = Checkpoints(tmp_path), Path.replace, iter(range(renames))
    store.save(numbered(saved, 0))
    store.save(numbered(saved, 1))

    def failing(path, target):
        if next(left, None) is None:
            raise OSError(5, "Input/output error")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="Input/output"):
        store.save(numbered(saved, 2))
    assert load(tmp_path) == (numbered(saved, 1), [])


def test_damage_to_both_is_an_error_that_names_them(tmp_path):
    for name in (CURRENT, PREVIOUS):
        (tmp_path / name).write_bytes(b"")
    with pytest.raises(InputError, match=f"{CURRENT}.*{PREVIOUS}"):
        load(tmp_path)


def test_a_later_version_is_refused_and_not_passed_over(saved, tmp_path, monkeypatch):
    store = Checkpoints(tmp_path)
    store.save(saved)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT_VERSION", checkpoint.FORMAT_VERSION + 1)
        store.save(saved)
    with pytest.raises(InputError, match="Upgrade evoray to open it"):
        load(tmp_path)


def test_it_suits_only_its_own_genome(saved):
    other = GENOMES["hybrid"]
    assert saved.matches(GENOME)
    assert not saved.matches(other)
    assert not replace(saved, genome=other.fingerprint()).matches(other)
