"""The SRBench benchmark: its splits, its ranks, its file of fits, and a run on small tables."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.srbench import __main__ as srbench
from benchmarks.srbench.fits import Fit, Fits, split
from benchmarks.srbench.report import report


@pytest.fixture
def options(tmp_path):
    """Two tables, one in each layout, and two published methods."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.uniform(-2, 2, (200, 2)), columns=["a", "b"])
    frame["target"] = 100 + frame.a * frame.b + rng.normal(0, 0.1, 200)
    (tmp_path / "data" / "2_fri_c0").mkdir(parents=True)
    frame.to_csv(tmp_path / "data" / "1_real.csv", index=False)
    frame.to_csv(tmp_path / "data" / "2_fri_c0" / "2_fri_c0.tsv.gz", index=False, sep="\t")
    rows = [f"{t},{m}" for t in ("1_real", "2_fri_c0") for m in ("perfect,1", "fair,0.5")]
    (tmp_path / "published").write_text("\n".join(["dataset,algorithm,r2_test", *rows]))
    return [f"--{name}={tmp_path / name}" for name in ("data", "published", "out")]


@pytest.mark.bench
def test_contenders_run_apart_at_equal_time_and_nothing_is_fitted_twice(options, tmp_path, capsys):
    options = [*options, "--seeds=1", "--processes=2"]
    srbench.main([*options, "--only", "evoray"])
    first = (tmp_path / "out").read_text()
    capsys.readouterr()
    srbench.main(options)
    printed, text = capsys.readouterr().out, (tmp_path / "out").read_text()
    assert text.startswith(first)
    assert len(text.splitlines()) == 8
    for name, rank in {"evoray": 2, "Operon": 2, "XGBoost": 2, "least-squares": 3}.items():
        assert printed.count(f"| {name} | {rank}.00 |") == 2
    seconds = pd.DataFrame(map(json.loads, text.splitlines())).groupby("contender").seconds.sum()
    assert seconds[["Operon", "XGBoost"]].between(seconds.evoray, seconds.evoray + 0.5).all()


def test_a_split_is_three_to_one_with_at_most_ten_thousand_training_rows():
    for rows, trained in (100, 75), (20_000, 10_000):
        target = np.arange(rows)
        inputs, train, test_inputs, test = split(target[:, None], target, 1)
        assert (len(train), len(test), len({*train, *test})) == (
            trained,
            rows / 4,
            trained + rows / 4,
        )
        assert (inputs[:, 0] == train).all()
        assert (test_inputs[:, 0] == test).all()


def test_a_worked_example_of_the_report():
    published = pd.DataFrame({"A": [0.9, 0.5], "B": [0.7, np.nan]}, index=["t", "u"])
    scores = {"t": [0.8, 0.8, -np.inf], "u": [0.5, 0.6, 0.4]}
    fits = [
        Fit(name, table, seed, r2, 7, 2.0, formula)
        for table, each in scores.items()
        for seed, own in enumerate(each)
        for name, r2, formula in (
            ("evoray", own, "x0" if seed else "cos(x0)"),
            ("least-squares", 0.6, ""),
        )
    ]
    (real,) = report(fits, published)
    assert "| evoray | 1.75 | 0.650 | 7 | 2.00 | 1/6 (16.7%) | 2/6 (33.3%) |" in real
    assert "| least-squares | 2.00 |" in real
    assert "A, 1.25" in real


def test_a_torn_last_line_is_dropped(tmp_path):
    line = json.dumps(vars(Fit("evoray", "t", 1, -np.inf, 1, 1.0, "x0"))) + "\n"
    (tmp_path / "out").write_text(line + line[:30])
    assert Fits(tmp_path / "out").known["evoray", "t", 1].r2 == -np.inf
    assert (tmp_path / "out").read_text() == line


@pytest.mark.parametrize(
    ("more", "file", "named"),
    [
        (["--only", "Operon"], None, "Add evoray"),
        (["--tables", "3_*"], None, "3_*"),
        (["--data", "nowhere"], None, "nowhere"),
        (["--seeds", "0"], None, "--seeds"),
        ([], "out", "not a fit"),
        ([], "published", "r2_test"),
        ([], "data/1_real.csv", "1_real.csv"),
    ],
)
def test_bad_input_is_refused(options, tmp_path, capsys, more, file, named):
    if file:
        (tmp_path / file).write_text("a,b")
    with pytest.raises(SystemExit, match="2"):
        srbench.main([*options, *more])
    assert named in capsys.readouterr().err
    assert not file or (tmp_path / file).read_text() == "a,b"


def test_without_data_it_says_what_to_give_and_succeeds(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(srbench, "SHARED", tmp_path)
    srbench.main([])
    assert "--published" in capsys.readouterr().out
