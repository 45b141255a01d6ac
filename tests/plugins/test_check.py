"""Each conformance check fails on a plug-in that is broken in its way, and on no other."""

from pathlib import Path

import pytest

from evoray.studies import check, run
from evoray.studies.plugins.registry import installed_models
from evoray.weather import synthetic_station, write_station
from tests.cli.commands import invoke
from tests.problems.specimens import GUARDED_MODELS, keeping, learnable

FLAWED = Path(__file__).with_name("flawed.py")


def having(status, report):
    return {each.check: each.detail for each in report.findings if each.status == status}


@pytest.mark.parametrize("name", ["Sound", "Large", "Table", "Mean"])
def test_a_sound_plug_in_passes(name):
    report = check(f"{FLAWED}:{name}", workers=0)
    assert report.passed, str(report)
    assert list(having("skipped", report)) == ["Ray worker"]


@pytest.mark.parametrize(
    ("name", "failures", "advice"),
    [
        ("OutOfBounds", ["grammar"], "out of bounds"),
        ("TooFew", ["grammar"], "39 individuals for 40 places"),
        ("Shifting", ["grammar"], "two different genomes"),
        ("Raising", ["small run"], "return 1 / 0"),
        ("NeverFinite", ["small run"], "finite fitness"),
        ("Unseeded", ["repeat"], "fixed seed"),
        ("GlobalRandom", ["global random state"], "default_rng"),
        ("Reseeding", ["global random state"], "default_rng"),
        ("Noisy", ["global random state"], "default_rng"),
        ("ByPosition", ["order of evaluation", "shards"], "in another order"),
        ("Relative", ["shards"], "in parts"),
        ("Cooling", ["resume"], "between generations"),
        ("Untidy", ["save and load"], "JSON values"),
        ("Rounding", ["save and load"], "every digit"),
        ("Hoarding", ["no look-ahead in the model"], "2015-01-01"),
        ("Peeking", ["no look-ahead in forecasts"], "issued on 2015-01-01"),
        ("PeekingRain", ["no look-ahead in forecasts"], "the paths"),
        pytest.param(
            "PeekingPaths", ["no look-ahead in forecasts"], "the paths", marks=pytest.mark.full
        ),
    ],
)
def test_a_flaw_fails_its_own_check(name, failures, advice):
    report = check(f"{FLAWED}:{name}", workers=0)
    failed = having("failed", report)
    assert list(failed) == failures and not report.passed, str(report)
    assert advice in failed[failures[0]]


def test_the_command_exits_with_0_1_or_2(tmp_path):
    (tmp_path / "t.csv").write_text("u,v\n" + "".join(f"{k},{k * k}\n" for k in range(30)))
    write_station(synthetic_station(1, 2010, 2012), tmp_path / "short.csv")
    table = [f"{FLAWED}:Table", "--data", tmp_path / "t.csv"]
    for arguments, status, text in [
        ([*table, "--target", "v", "--set", "members=2"], 0, "flawed.py:Table passes."),
        ([f"{FLAWED}:Cooling"], 1, "FAILED   resume"),
        ([*table, "--target", "w"], 2, "'w'"),
        ([*table, "--set", "populaton=9"], 2, "Did you mean 'population'?"),
        (["climatology", "--data", tmp_path / "short.csv"], 2, "--train"),
        (["nonesuch"], 2, "Unknown model"),
    ]:
        result = invoke("check", *arguments, "--workers", 0)
        assert (result.exit_code, text in result.output) == (status, True), result.output


@pytest.mark.full
def test_a_difference_between_processes_fails_on_the_worker(cluster):
    assert list(having("failed", check(f"{FLAWED}:ByProcess"))) == ["Ray worker"]


@pytest.mark.full
@pytest.mark.parametrize(
    ("name", "preset"),
    [(name, None) for name in sorted(installed_models())]
    + [(name, "paper") for name in GUARDED_MODELS],
)
def test_every_registered_model_passes(name, preset, cluster):
    report = check(name, preset=preset)
    assert len(having("ok", report)) == len(report.findings), str(report)


@pytest.mark.full
@pytest.mark.parametrize("name", GUARDED_MODELS)
def test_a_guarded_model_passes_with_its_members_kept(name, cluster):
    station = learnable(1975, 2006)
    options = {"test": 2005, "settings": keeping(name) | {"islands": 2, "migration_interval": 2}}
    assert run(name, station, **options).model["guard"]["members"]
    report = check(name, station, **options)
    assert len(having("ok", report)) == len(report.findings), str(report)
