"""The recovery benchmark runs, and its judge tells a formula from a good imitation."""

import hashlib
import re

import numpy as np
import pytest

from benchmarks.recovery.__main__ import main, run_contender
from benchmarks.recovery.judge import is_exact, relative_error
from benchmarks.recovery.sets import DEVELOPMENT, HELD_OUT, SETS, STANDARD
from benchmarks.recovery.truths import Truth, value_of
from benchmarks.regressors.contenders import FUNCTIONS
from evoray.studies.estimator import SymbolicRegressor

PRODUCT = Truth.parse("product; a*b/(4*pi); a,b=1:5")
FRACTION = Truth.parse("fraction; a/(1 - b/3); a=1:5 b=0:1")
WAVE = Truth.parse("wave; sin(2*pi*a)^2; a=1:2")
ROOT = Truth.parse("root; a/sqrt(1 - b^2/c^2); a=1:5 b=1:2 c=3:10")


@pytest.mark.bench
def test_a_dry_run_with_the_peers(capsys):
    main(["--quick", "--processes", "2"])
    printed = capsys.readouterr().out
    assert f"| {DEVELOPMENT[-1].name} |" in printed
    assert re.search(r"^\| All runs( \| \d/2){3} \|$", printed, re.M)


@pytest.mark.bench
@pytest.mark.parametrize("name", ["evoray", "Operon", "gplearn"])
def test_the_judged_text_is_the_model_and_a_product_is_recovered(name):
    (run,) = run_contender(name, [PRODUCT], range(1, 2), 1.0, 1)
    inputs, actual = PRODUCT.fresh()
    written = value_of(run.formula, {"x0": inputs[:, 0], "x1": inputs[:, 1]}, np, np.float64)
    assert relative_error(written, actual) == pytest.approx(run.error, abs=1e-5)
    assert run.exact


def test_the_peers_have_the_functions_that_evoray_has():
    assert {*SymbolicRegressor().functions} == {*FUNCTIONS}


@pytest.mark.parametrize(
    ("truth", "formula", "exact"),
    [
        (PRODUCT, "x0 * x1", True),
        (PRODUCT, "0.0795774 * x0 * x1 + 7", True),
        (PRODUCT, "3e-8 + (-0.31 * x0) * ((-0.2567 * x1) + 2e-7 * sin(x0))", True),
        (PRODUCT, "mul(x0, sqrt(mul(x1, x1)))", True),
        (PRODUCT, "x0 * x1 + 7", False),
        (PRODUCT, "0.0795775 * x0 * x1 + 0.001 * x0", False),
        (PRODUCT, "7.95775 * x0 * sin(0.01 * x1)", False),
        (PRODUCT, "0.00001 * x0", False),
        (PRODUCT, "0.7", False),
        (PRODUCT, "x0 / (x1 - x1)", False),
        (FRACTION, "1.7371 * x0 / (1.7371 - 0.5790334 * x1)", True),
        (FRACTION, "-3 * x0 / (x1 - 3.0000002)", True),
        (FRACTION, "x0 / (1 - 0.336 * x1)", False),
        (WAVE, "0.5 - 0.5 * cos(12.5663705 * x0)", True),
        (WAVE, "sin(6.2831855 * x0)^2", True),
        (WAVE, "sin(6.285 * x0)^2", False),
        (ROOT, "0.7 * x0 * x2 / sqrt(abs((0.49 * x1 - 0.4900001 * x2) * (x1 + x2)))", True),
        (ROOT, "x0 * (1 + 0.5 * x1^2 / x2^2 + 0.375 * x1^4 / x2^4 + 0.5 * x1^6 / x2^6)", False),
    ],
)
@pytest.mark.full
def test_the_judge(truth, formula, exact):
    assert is_exact(formula, truth, seconds=60) is exact


@pytest.mark.full
def test_the_judge_gives_up_in_time():
    endless = "x0 * x1 + 0.002 * sin((x0 + x1 + sin(x0) + cos(x1) + log(x0) + 1)^60)"
    assert is_exact(endless, PRODUCT, seconds=0.2) is None
    assert is_exact("x0 * x1 + 1e-6", PRODUCT)


def test_a_formula_is_read_and_never_run():
    columns = {"a": np.array([-4.0, 9.0])}
    assert value_of("-a^2 + sqrt(a)/2", columns, np, np.float64).tolist() == [-15, -79.5]
    with pytest.raises(ValueError, match="print"):
        value_of("print(a)", columns, np, np.float64)


def test_every_input_has_a_range_and_every_value_is_finite():
    for truth in DEVELOPMENT + HELD_OUT + STANDARD:
        inputs, target = truth.sample(50, 1)
        low, high = np.transpose([*truth.ranges.values()])
        assert ((low <= inputs) & (inputs <= high)).all()
        assert np.isfinite(target).all()
        assert {*truth.ranges} <= {*re.findall(r"\w+", truth.formula)}


def test_the_sets_are_disjoint_and_in_the_order_of_the_draw():
    names = [truth.name for each in SETS.values() for truth in each]
    drawn = [hashlib.sha256(truth.name.encode()).digest() for truth in HELD_OUT + DEVELOPMENT]
    assert len(HELD_OUT) == len(DEVELOPMENT) == 30
    assert len({*names}) == len(names)
    assert drawn == sorted(drawn)
