"""The journal's checksums."""

import binascii
import json
import re
import shutil
from pathlib import Path

import pytest

from evoray.results.journal import Journal, damage_warnings, entry_of, journal_line, read_journal

FIXTURES = Path(__file__).parents[1] / "fixtures"


def entry(seed):
    row = {"station": "a", "model": "m", "seed": seed, "train": None, "test": None, "preset": None}
    return {
        "row": row | {"folder": f"runs/seed-{seed}", "status": "ok", "test_rmse": 1.25},
        "identity": {"model": "m", "code": None, "data": None, "settings": {"depth": 8}},
        "sizes": {},
        "model": {"format": "evoray.model", "weight": 0.5},
    }


def append(folder, *seeds):
    journal = Journal(folder)
    for seed in seeds:
        journal.append(journal_line(entry(seed)))
    journal.close()
    return (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)


def seeds_in(folder, brief=False):
    return [each["row"]["seed"] for each in read_journal(folder, brief)]


def test_a_line_ends_with_the_crc_of_what_comes_before():
    line = journal_line(entry(1))
    crc = binascii.crc32(line.rpartition(b',"checksum"')[0])
    assert json.loads(line) == entry(1) | {"checksum": f"{crc:08x}"}
    assert journal_line(json.loads(line)) == line


def test_any_changed_byte_and_a_removed_checksum_are_noticed(tmp_path):
    header, first, second = append(tmp_path, 1, 2)
    changed = [first[:k] + bytes([first[k] ^ 1]) + first[k + 1 :] for k in range(len(first) - 1)]
    for line in [*changed, re.sub(rb',"checksum":"\w+"', b"", first)]:
        (tmp_path / "journal.jsonl").write_bytes(header + line + second)
        assert seeds_in(tmp_path) == seeds_in(tmp_path, brief=True) == [2]
        assert "journal.jsonl, line 2 " in damage_warnings(tmp_path)[0]


def test_one_line_gives_an_entry_only_if_it_is_an_intact_run(tmp_path):
    header, line = append(tmp_path, 1)
    assert entry_of(line)["row"] == entry(1)["row"]
    assert entry_of(header) is entry_of(line.replace(b"0.5", b"0.6")) is None


def test_damage_is_reported_until_the_journal_is_continued(tmp_path):
    header, first, second, third = append(tmp_path, 1, 2, 3)
    path = tmp_path / "journal.jsonl"
    path.write_bytes(header + first.replace(b"1.25", b"1.26") + second + third[:-9])
    assert "line 2 is" in damage_warnings(tmp_path)[0]
    append(tmp_path, 1, 3)
    assert seeds_in(tmp_path) == [2, 1, 3] and not damage_warnings(tmp_path)
    path.write_bytes(path.read_bytes().replace(second, second.replace(b"0.5", b"0.6")))
    assert "line 3 is" in damage_warnings(tmp_path)[0]


def test_a_journal_without_checksums_is_continued_with_them(tmp_path):
    path = Path(shutil.copy(FIXTURES / "v1" / "sweep" / "journal.jsonl", tmp_path))
    before = seeds_in(tmp_path)
    lines = append(tmp_path, 7, 8)[:-1]
    assert seeds_in(tmp_path) == [*before, 7, 8] and not damage_warnings(tmp_path)
    path.write_bytes(b"".join(lines) + json.dumps(entry(8)).encode() + b"\n")
    assert seeds_in(tmp_path) == [*before, 7] and damage_warnings(tmp_path)


def test_a_stored_journal_with_checksums_and_a_dismissed_line_opens():
    assert list(read_journal(FIXTURES / "checksums")) == [entry(2), entry(1)]
    assert not damage_warnings(FIXTURES / "checksums")


def test_a_brief_entry_gives_its_model_on_demand(tmp_path):
    append(tmp_path, 1)
    [brief] = read_journal(tmp_path, brief=True)
    assert "model" not in brief and brief["model"] == entry(1)["model"]
    with pytest.raises(KeyError):
        brief["result"]
