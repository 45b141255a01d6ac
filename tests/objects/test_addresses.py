"""Addresses, patterns and keys, with a folder in place of the store."""

import os
import shutil
from pathlib import Path

import pytest

from evoray.engine import InputError
from evoray.storage import objects
from evoray.studies import predict, price_book, report, sweep
from evoray.studies.jobs.package import package_study
from evoray.studies.sweeps.study import read_study
from tests.studies.specimens import write_study

V1 = Path(__file__).parents[1] / "fixtures/v1"
BOOK = (V1 / "book.toml").read_text()

pytestmark = pytest.mark.usefixtures("bucket")


@pytest.mark.parametrize("pattern", ["*.csv", "**/*.csv", "x/**/?.csv", "*/[ab].csv", "x/a.csv"])
def test_patterns_match_as_for_files(bucket, pattern):
    for name in ("a.csv", "b.txt", "x/a.csv", "x/cc.csv", "x/y/b.csv"):
        (bucket / name).parent.mkdir(exist_ok=True)
        (bucket / name).touch()
    expected = sorted(f"s3://bucket/{path.relative_to(bucket)}" for path in bucket.glob(pattern))
    assert objects.matching_objects(f"s3://bucket/{pattern}") == expected


@pytest.mark.parametrize(
    "line",
    [
        'mirror = "s3://KEY:SEC/RET@bucket/a"',
        'mirror = "s3://bucket/a?secret_key=SECRET"',
        'mirror = "https://KEY:SECRET@host/a"',
        'mirror = ["s3://KEY:SECRET@bucket/a"]',
        "mirror = s3://KEY:SECRET@bucket/a b",
        'data = "s3://KEY:SECRET@bucket/a.csv"',
        'data = "https://KEY:SECRET@host/a.csv"',
    ],
)
def test_keys_in_an_address_are_refused_and_not_shown(tmp_path, line):
    (tmp_path / "study.toml").write_text(f'models = ["climatology"]\n{line}\n')
    with pytest.raises(InputError) as caught:
        read_study(tmp_path / "study.toml")
    assert "SEC" not in str(caught.value).replace("AWS_SECRET", "")
    assert "data is missing" not in str(caught.value) or "mirror" not in line


def test_output_cannot_be_an_address(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="mirror = "):
        sweep(write_study(tmp_path, models=["climatology"]), "s3://bucket/out", workers=0)
    with pytest.raises(InputError, match="mirror = "):
        report(tmp_path, "s3://bucket/report.html")
    assert not (tmp_path / "s3:").exists()


def test_a_job_is_sent_addresses_and_not_objects(bucket, tmp_path):
    write_study(bucket)
    keys = {"data": ["s3://bucket/*.csv"], "models": ["climatology"], "mirror": "s3://bucket/m"}
    keys["test"] = "2012"
    (content,) = package_study(read_study(keys)).values()
    assert all(f'"s3://bucket/{name}"'.encode() in content for name in ("a.csv", "b.csv", "m"))


@pytest.mark.parametrize("given", [None, "", "no", "false"])
def test_metadata_is_off_unless_asked_for_and_the_variable_is_put_back(monkeypatch, given):
    name, seen, store = "AWS_EC2_METADATA_DISABLED", [], objects._client()
    monkeypatch.setattr(objects, "_client", lambda *_: seen.append(os.environ[name]) or store)
    monkeypatch.delenv(name) if given is None else monkeypatch.setenv(name, given)
    with pytest.raises(objects.StoreError):
        objects.read_object("s3://bucket/absent", 1)
    assert (seen, os.environ.get(name)) == (["false" if given == "false" else "true"], given)


@pytest.mark.parametrize("data", ["s3://KEY:SEC/RET@bucket/a", "https://KEY:SEC/RET@host/a"])
def test_a_book_does_not_show_keys(tmp_path, data):
    (book := tmp_path / "book.toml").write_text(BOOK.replace("synthetic.csv", data))
    with pytest.raises(InputError, match="without keys") as caught:
        price_book(book)
    assert "SEC/RET" not in str(caught.value)


@pytest.mark.full
def test_books_and_forecasts_read_objects_as_files(bucket, tmp_path):
    shutil.copy(V1 / "synthetic.csv", bucket)
    address = "s3://bucket/synthetic.csv"
    (book := tmp_path / "book.toml").write_text(BOOK.replace("synthetic.csv", address))
    assert price_book(book)[0][1].price == price_book(V1 / "book.toml")[0][1].price
    expected = predict(V1 / "run", V1 / "synthetic.csv")
    for data in (address, "s3://bucket/syn*.csv"):
        assert predict(V1 / "run", data).equals(expected)
