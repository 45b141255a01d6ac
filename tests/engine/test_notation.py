import ast
import operator

import numpy as np
import pytest
from deap import gp

from evoray.engine import Genome, Individual, formula
from evoray.engine import primitives as p
from tests.engine.genomes import GENOMES, arithmetic, random_individuals

GENOME = GENOMES["arithmetic"]
OPERATORS = {ast.Add: p.add, ast.Sub: p.sub, ast.Mult: p.mul, ast.Div: p.div, ast.Pow: p.pow}


def value_of(node, names):
    """A formula's value as Python's own grammar reads it."""
    match node:
        case ast.BinOp(left, sign, right):
            return OPERATORS[type(sign)](value_of(left, names), value_of(right, names))
        case ast.UnaryOp(ast.USub(), operand):
            return -value_of(operand, names)
        case ast.Call(function, arguments):
            return value_of(function, names)(*(value_of(each, names) for each in arguments))
        case ast.Name(name):
            return names[name]
    return float(ast.literal_eval(node))


def test_the_text_has_the_value_of_the_tree():
    pset = GENOME.trees["f"]
    columns = dict(zip("xyz", np.random.default_rng(0).normal(0, 2, (3, 8)), strict=True))
    for individual in random_individuals(GENOME, 400, depth=5):
        [tree] = individual.trees
        for node in tree:
            if node.name == "c":
                node.value = round(node.value, 3)
        text = formula(GENOME, GENOME.from_deap([Individual([tree])]), 0)
        parsed = ast.parse(text.replace("^", "**"), mode="eval").body
        with np.errstate(all="ignore"):
            got, wanted = (
                value_of(parsed, pset.context | columns),
                gp.compile(tree, pset)(**columns),
            )
        np.testing.assert_array_equal(got, wanted, err_msg=text)


@pytest.mark.parametrize(
    ("tokens", "text"),
    [
        ("sub sub x y z", "x - y - z"),
        ("sub x sub y z", "x - (y - z)"),
        ("add x mul y z", "x + y * z"),
        ("div x mul y z", "x / (y * z)"),
        ("pow pow x y z", "(x^y)^z"),
        ("pow -2.5 -2.5", "(-2.5)^(-2.5)"),
        ("mul gain sqrt add x 0.0", "gain * sqrt(x + 0)"),
    ],
)
def test_brackets_are_few(tokens, text):
    assert formula(GENOME, GENOME.from_tokens([[tokens.split()]], [[]]), 0) == text


def test_pythons_and_numpys_operators_are_infix_too():
    genome = Genome({"f": arithmetic([operator.add, np.multiply])})
    population = genome.from_tokens([[["multiply", "add", "x", "y", ("c", 1 / 3)]]], [[]])
    assert formula(genome, population, 0) == "(x + y) * 0.333333"
