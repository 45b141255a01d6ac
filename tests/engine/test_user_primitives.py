"""A user's primitive gives NumPy's values, however it is run, and the user is told how."""

import logging
import math
from functools import partial

import numba
import numpy as np
import pytest
from scipy import special

from evoray.engine import Evaluator, Genome, InputError, primitives
from evoray.engine.kernel.user_primitives import arity_of, compile_primitive
from evoray.problems import primitive_set
from tests.engine.reference import table_of

NAMES = list("abcde")
# More than two blocks, and no whole number of them.
COLUMNS = np.random.default_rng(1).uniform(-2, 2, (5, 600)).astype(np.float32)
COLUMNS[:, :5] = 1 - np.eye(5)
TABLE = table_of(**dict(zip(NAMES, COLUMNS, strict=True)))
A, B = COLUMNS[:2]
LEVELS = np.array([3.0, 5.0])


def evaluated(functions, tokens):
    genome = Genome({"f": primitive_set(NAMES, functions)})
    evaluator = Evaluator(genome, TABLE)
    return evaluator.outputs(genome.from_tokens([[tokens]], [[]]))[0], evaluator.compiled


def leaky(a):
    return math.tanh(a) if a > 0 else 0.5 * a


def between(a, b):
    return np.clip(a, -1, 1) * b


def choose(a, b, c, d):
    return c if a > b else d


def five(a, b, c, d, e):
    return a * b + c * d - e


def erf(a):
    return special.erf(a)


def scalar_log(a):
    return float(f"{math.log(a)}")


def centred(a):
    return a - np.mean(a)


def looked_up(a):
    return LEVELS[int(a > 0)]


def doubled_in_place(a):
    a *= 2
    return a


def above(a, b):
    return a > b


def fussy(a):
    if a > 1:
        raise RuntimeError("too large")
    return a


@numba.njit
def ratio(a, b):
    return a / b


@pytest.mark.parametrize(
    ("function", "plain", "reason"),
    [
        (leaky, lambda a: np.where(a > 0, np.tanh(a), a / 2), None),
        pytest.param(between, between, None, marks=pytest.mark.full),  # np.clip compiles slowly
        (choose, lambda a, b, c, d: np.where(a > b, c, d), None),
        (np.tanh, np.tanh, None),
        (ratio, np.divide, None),
        (five, five, "4 arguments"),
        (erf, special.erf, "Numba"),
        (scalar_log, lambda a: np.log(np.where(a > 0, a, np.nan)), "Numba"),
        (centred, centred, "Python"),
        (looked_up, lambda a: np.where(a > 0, 5, 3), "index"),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_a_primitive_agrees_with_numpy_and_says_how_it_runs(function, plain, reason, caplog):
    name, arity = function.__name__, arity_of(function)
    logger, heard = logging.getLogger("evoray.engine"), []
    handler = logging.Handler()
    handler.emit = lambda record: heard.append(record.getMessage())
    logger.addHandler(handler)
    try:
        with caplog.at_level(logging.INFO, "evoray.engine"):
            for _ in range(2):
                got, compiled = evaluated([function], [name, *NAMES[:arity]])
    finally:
        logger.removeHandler(handler)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(got, plain(*COLUMNS[:arity]), rtol=1e-5, atol=1e-6)
    assert compiled == (reason is None)
    [note] = heard
    assert name in note and ("NumPy" in note) == (not compiled)
    assert (reason or "kernel") in note


@pytest.mark.parametrize("beside", [[], [erf]], ids=["kernel", "numpy"])
def test_nested_primitives_give_the_same_in_the_kernel_and_in_numpy(beside):
    functions = [primitives.add, primitives.sub, leaky, above, doubled_in_place, *beside]
    tokens = ["sub", "add", "above", "a", "b", "above", "a", ("constant", 0.5)]
    got, compiled = evaluated(functions, [*tokens, "leaky", "doubled_in_place", "a"])
    wanted = 1.0 * (A > B) + (A > 0.5) - np.where(A > 0, np.tanh(2 * A), A)
    np.testing.assert_allclose(got, wanted, rtol=1e-5, atol=1e-6)
    assert compiled == (not beside)


def test_a_primitive_that_raises_is_not_silenced():
    with pytest.raises(RuntimeError, match="too large"):
        evaluated([fussy], ["fussy", "a"])


def test_a_closure_is_compiled_once_for_each_value():
    def scaling(factor):
        return lambda a: factor * a

    twice, again, thrice = (
        compile_primitive(scaling(factor), "scaled", 1) for factor in (2.0, 2.0, 3.0)
    )
    assert again is twice
    assert (twice.on_arrays(A) == 2 * A).all() and (thrice.on_arrays(A) == 3 * A).all()


def test_arity_comes_from_the_signature_or_is_asked_for():
    assert [arity_of(f) for f in (np.hypot, partial(choose, 1), lambda a, b=2: a)] == [2, 3, 1]
    with pytest.raises(InputError, match=r"\(max, 2\)"):
        arity_of(max)


def test_mod_is_the_remainder_towards_zero_and_is_protected():
    got, compiled = evaluated([primitives.mod], ["mod", "a", "b"])
    assert compiled and (got == primitives.mod(A, B)).all()
    assert got[B == 0].tolist() == [0]
    np.testing.assert_allclose(got[B != 0], np.fmod(A[B != 0], B[B != 0]), atol=1e-6)
