"""A tree's simplified text, read with the protected functions, gives what the kernel gives."""

import ast
import operator

import numpy as np
import pyarrow as pa
import pytest
from deap import gp

from evoray.engine import Evaluator, Genome, formula, primitives
from evoray.engine.expressions.trees import simplified_formula
from evoray.operators import StandardBreeder
from evoray.problems.forecasting import LAG_RANGES
from evoray.problems.guard.member import ScaledMember, Term, outputs
from evoray.problems.rainfall.grammar import RainGPSettings, rain_primitives
from evoray.weather import RAIN_LAGS

RAIN = Genome({"f": rain_primitives(RainGPSettings())})
RNG = np.random.default_rng(5)
LAGS = {lag: RNG.gamma(2, 300, 200).round() * (RNG.random(200) > 0.1) for lag in RAIN_LAGS}
TABLE = pa.table({lag: values.astype(np.float32) for lag, values in LAGS.items()})
SIGNS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div", ast.Pow: "pow"}


def read(text):
    def value(node):
        match node:
            case ast.BinOp(left, sign, right):
                return getattr(primitives, SIGNS[type(sign)])(value(left), value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.Call(ast.Name(name), arguments):
                return getattr(primitives, name)(*map(value, arguments))
        return LAGS[node.id] if type(node) is ast.Name else np.full(200, float(node.value))

    with np.errstate(all="ignore"):
        return value(ast.parse(text.replace("^", "**"), mode="eval").body)


def tokens(nodes):
    """From prefix notation, where ^2 is an exponent."""
    return [
        word
        if word[0].isalpha()
        else ("exponent" if "^" in word else "constant", float(word.strip("^")))
        for word in nodes.split()
    ]


@pytest.mark.parametrize(
    ("nodes", "text"),
    [
        ("add add r_t1 20 sub r_t1 5", "2 * r_t1 + 15"),
        ("div mul r_t1 r_t2 r_t2", "r_t1 * r_t2 / r_t2"),
        ("div mul r_t1 add r_t2 5 add r_t2 5", "r_t1"),
        ("add r_t2 div r_t1 r_t1", "r_t2 + 1"),
        ("add r_t2 div r_t1 sub r_t3 r_t3", "r_t2 + 1"),
        ("add r_t3 div mul r_t1 -2 r_t2", "r_t3 + (-2 * r_t1 / r_t2)"),
        ("pow sqrt sqrt r_t1 ^4", "r_t1"),
        ("pow sqrt sub r_t1 r_t2 ^2", "abs(r_t1 - r_t2)"),
        ("pow pow sub r_t1 r_t2 ^0.5 ^2", "((r_t1 - r_t2)^0.5)^2"),
        ("mul r_t1 pow r_t1 ^-1", "r_t1 * r_t1^(-1)"),
        ("mul log sqrt r_t1 6", "3 * log(r_t1)"),
        # In float32 the first sum loses r_t1, so the difference is not r_t1.
        ("sub add r_t1 pow r_t2 ^4 pow r_t2 ^4", "r_t2^4 + r_t1 - r_t2^4"),
    ],
)
def test_only_identities_of_the_protected_functions_are_used(nodes, text):
    one = RAIN.from_tokens([[tokens(nodes)]], [[]])
    assert simplified_formula(RAIN, one, 0, ranges=LAG_RANGES) == text


def test_random_trees_print_shorter_and_as_close_to_the_kernel_as_node_for_node():
    trees = StandardBreeder(RAIN, RainGPSettings()).initial(100, np.random.default_rng(6))
    changed = 0
    for k, run in enumerate(Evaluator(RAIN, TABLE).outputs(trees, 0).astype(np.float64)):
        plain, simple = formula(RAIN, trees, k), simplified_formula(RAIN, trees, k, 0, LAG_RANGES)
        finite = np.isfinite(run)
        scale = np.abs(run[finite]) + np.median(np.abs(np.r_[run[finite], 0]))
        before, after = (np.abs(read(text)[finite] - run[finite]) for text in (plain, simple))
        assert np.all((after <= 1e-3 * scale) | ~(before <= 1e-5 * scale)), plain
        changed += len(simple) < len(plain)
    assert changed > 20


def test_a_guarded_term_is_one_formula_that_is_then_clipped():
    tree = tokens("mul add r_t1 100 4")
    member = ScaledMember(terms=[Term(tree=tree, offset=50, slope=-0.5, low=500, high=3000)])
    assert member.formulas(RAIN) == ["-2 * r_t1 - 150"]
    expected = read("-2 * r_t1 - 150").clip(50 - 1500, 50 - 250)
    assert outputs(RAIN, [member], TABLE)[0] == pytest.approx(expected)


def test_a_plug_ins_own_function_is_never_called_or_cancelled():
    def act(a):
        raise AssertionError(a)

    pset = gp.PrimitiveSet("f", 1)
    for function, arity in ((operator.add, 2), (operator.sub, 2), (act, 1)):
        pset.addPrimitive(function, arity)
    pset.addTerminal(np.pi, "pi")
    genome, nodes = Genome({"f": pset}), "sub act add pi pi act add add ARG0 pi sub pi ARG0"
    one = genome.from_tokens([[nodes.split()]], [[]])
    assert simplified_formula(genome, one, 0) == "act(2 * pi) - act(2 * pi)"
