"""Each stored format has a fixture of each of its versions, and refuses a later one.

tests/fixtures/test_v1.py opens the fixtures.
"""

import json
import re
import shutil
import tomllib
from pathlib import Path

import msgpack
import pyarrow.parquet as pq
import pytest

from evoray.engine import InputError, checkpoint
from evoray.storage.documents import FORMAT_VERSION
from evoray.studies import compare, predict, price_book, report, run, sweep, tune
from evoray.studies.jobs.folder import JobFolder
from evoray.studies.jobs.results_archive import read_receipt
from tests.fixtures.make_v1 import PERIODS
from tests.objects.conftest import bucket  # noqa: F401
from tests.stability.promises import ROOT, source_files

FIXTURES = ROOT / "tests" / "fixtures"
# The formats that are not named after their file. TOML files name no format.
FORMATS = {"pulled.json": "evoray.receipt", "price.json": "evoray.prices"}
PRINTED = {f"evoray.{kind}" for kind in ("price", "book", "comparison", "data", "stations")}
# The folder v1 holds only what the first release wrote.
LATER_FORMATS = {
    "job/status.json": FIXTURES / "with_status/job/status.json",
    "../store/bucket/mirror.json": FIXTURES / "mirror/mirror.json",
}
# Each file's place among the fixtures, and what a user does that reads it.
READERS = {
    "run/model.json": lambda: predict("run", "synthetic.csv"),
    "run/result.json": lambda: report("run"),
    "run/predictions.parquet": lambda: report("run"),
    "run/history.parquet": lambda: report("run"),
    "run/checkpoint.msgpack": lambda: run("dgp", "synthetic.csv", out="run", **PERIODS),
    "sweep/journal.jsonl": lambda: sweep("study.toml", "sweep", workers=0),
    "sweep/planned.json": lambda: compare("sweep"),
    "sweep/results.parquet": lambda: compare(shutil.copy("sweep/results.parquet", ".")),
    "../store/bucket/mirror.json": lambda: compare("s3://bucket"),
    "job/job.json": lambda: JobFolder(Path()).record(),
    "job/status.json": lambda: JobFolder(Path()).read_status(),
    "job/pulled.json": lambda: read_receipt(Path("job")),
    "tuning/settings.json": lambda: run(
        "knn", "synthetic.csv", settings_file="tuning/settings.json", **PERIODS
    ),
    "tuning/tuning.json": lambda: tune("tuning.toml", "tuning", workers=0),
    "price/price.json": lambda: report("price"),
    "study.toml": lambda: sweep("study.toml", "new", workers=0),
    "tuning.toml": lambda: tune("tuning.toml", "new", workers=0),
    "book.toml": lambda: price_book("book.toml"),
    # evoray reads these three only if it is given them as a table.
    "run/migrations.parquet": lambda: compare("run/migrations.parquet"),
    "backtest/contracts.parquet": lambda: compare("backtest/contracts.parquet"),
    "tuning/candidates.parquet": lambda: compare("tuning/candidates.parquet"),
}


@pytest.fixture
def v1(tmp_path, monkeypatch, bucket):  # noqa: F811
    unneeded = shutil.ignore_patterns("guarded", "models", "rivals")
    monkeypatch.chdir(shutil.copytree(FIXTURES / "v1", tmp_path / "v1", ignore=unneeded))
    for place, fixture in LATER_FORMATS.items():
        shutil.copy(fixture, place)


def format_of(path):
    return "" if path.suffix == ".toml" else FORMATS.get(path.name, f"evoray.{path.stem}")


def latest_version(path):
    return checkpoint.FORMAT_VERSION if path.suffix == ".msgpack" else FORMAT_VERSION


def stamp_of(path):
    if path.suffix == ".toml":
        return "", tomllib.loads(path.read_text()).get("format_version", 1)
    if path.suffix == ".parquet":
        stamp = {key.decode(): text.decode() for key, text in pq.read_schema(path).metadata.items()}
    elif path.suffix == ".msgpack":
        stamp = msgpack.unpackb(path.read_bytes())
    else:
        stamp = json.JSONDecoder().raw_decode(path.read_text())[0]
    return stamp["format"], int(stamp["format_version"])


def set_version(path, version):
    if path.suffix == ".toml":
        path.write_text(f"format_version = {version}\n{path.read_text()}")
    elif path.suffix == ".parquet":
        table = pq.read_table(path)
        stamp = table.schema.metadata | {b"format_version": str(version)}
        pq.write_table(table.replace_schema_metadata(stamp), path)
    elif path.suffix == ".msgpack":
        envelope = msgpack.unpackb(path.read_bytes()) | {"format_version": version}
        envelope["sha256"] = checkpoint._checksum(envelope, envelope["body"])
        path.write_bytes(msgpack.packb(envelope))
    else:
        later = f'"format_version":{version}'
        path.write_text(re.sub(r'"format_version": ?\d+', later, path.read_text(), count=1))


def test_every_format_that_the_code_writes_is_tested_here():
    code = "".join(path.read_text("utf-8") for path in source_files())
    written = {
        f"evoray.{kind}" for kind in re.findall(r'(?:with_header|parquet_bytes)\("(\w+)', code)
    }
    assert len(written) > 10
    assert written <= {format_of(Path(place)) for place in READERS} | PRINTED


def test_each_file_has_a_fixture_of_each_version():
    for path in map(Path, READERS):
        for version in range(1, latest_version(path) + 1):
            fixture = FIXTURES / f"v{version}" / path
            fixture = LATER_FORMATS.get(str(path), fixture) if version == 1 else fixture
            assert stamp_of(fixture) == (format_of(path), version)


@pytest.mark.parametrize("place", READERS)
def test_a_later_version_is_refused_and_kept(v1, place):
    path = Path(place)
    set_version(path, latest_version(path) + 1)
    content = path.read_bytes()
    with pytest.raises(InputError, match=rf"(?i){path.name}.*upgrade"):
        READERS[place]()
    assert path.read_bytes() == content


def test_a_measure_that_reads_later_predictions_refuses_them(v1):
    set_version(next(Path("sweep").rglob("predictions.parquet")), FORMAT_VERSION + 1)
    with pytest.raises(InputError, match=r"(?i)predictions\.parquet.*upgrade"):
        compare("sweep", measure="coverage")


def test_a_toml_file_may_state_its_version(v1):
    [(_, unstated)] = price_book("book.toml")
    set_version(Path("book.toml"), 1)
    assert price_book("book.toml")[0][1].price == unstated.price


@pytest.mark.parametrize("version", ["0", "true", '"one"', "1.5"])
def test_a_version_that_is_no_count_is_refused(v1, version):
    set_version(Path("book.toml"), version)
    with pytest.raises(InputError, match="format_version = 1"):
        price_book("book.toml")
