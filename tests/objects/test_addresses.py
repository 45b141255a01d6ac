"""Addresses, patterns and keys, with a folder in place of the store."""

import os

import pytest

from evoray.engine import InputError
from evoray.storage import objects
from evoray.studies import report, sweep
from evoray.studies.jobs.package import package_study
from evoray.studies.sweeps.study import read_study
from tests.studies.specimens import write_study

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


@pytest.mark.parametrize(("given", "used"), [("", "true"), ("no", "true"), ("false", "false")])
def test_metadata_addresses_are_asked_only_on_request(monkeypatch, given, used):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", given)
    objects.is_object("s3://bucket/a")
    assert os.environ["AWS_EC2_METADATA_DISABLED"] == used
