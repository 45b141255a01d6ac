"""A known formula, its samples, and the reading of formulas from text."""

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..regressors.contenders import Floats

TRAINING_ROWS, FRESH_ROWS = 256, 1000

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
_ARITHMETIC = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "guarded_div": operator.truediv,
    "square": lambda value: value**2,
    "abs": abs,
}


def value_of(text: str, inputs: Mapping[str, Any], library: Any, number: Callable) -> Any:
    """A formula in NumPy or SymPy. As in all the contenders, sqrt and log take absolute values."""

    def visit(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return number(value)
            case ast.Name(name):
                return number(np.pi) if name == "pi" else inputs[name]
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](visit(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](visit(left), visit(right))
            case ast.Call(ast.Name(name), arguments) if name in _ARITHMETIC:
                return _ARITHMETIC[name](*map(visit, arguments))
            case ast.Call(ast.Name("sqrt" | "log" | "guarded_log" as name), [argument]):
                return getattr(library, name.removeprefix("guarded_"))(abs(visit(argument)))
            case ast.Call(ast.Name("exp" | "sin" | "cos" | "tanh" as name), [argument]):
                return getattr(library, name)(visit(argument))
        raise ValueError(f"A formula cannot hold {ast.unparse(node)}.")

    with np.errstate(all="ignore"):
        return visit(ast.parse(text.replace("^", "**"), mode="eval").body)


@dataclass(frozen=True)
class Truth:
    """A formula, and the range of each input."""

    name: str
    formula: str
    ranges: Mapping[str, tuple[float, float]]

    @classmethod
    def parse(cls, line: str) -> Self:
        """From a line such as `I.1; a*b/c; a,b=1:5 c=3:10`."""
        name, formula, groups = line.split("; ")
        ranges = {}
        for names, limits in (group.split("=") for group in groups.split()):
            low, high = map(float, limits.split(":"))
            ranges |= dict.fromkeys(names.split(","), (low, high))
        return cls(name, formula, ranges)

    def sample(self, rows: int, seed: int) -> tuple[Floats, Floats]:
        """Uniform rows, and the formula's values on them with no noise."""
        low, high = np.transpose([*self.ranges.values()])
        inputs = np.random.default_rng(seed).uniform(low, high, (rows, len(low)))
        columns = dict(zip(self.ranges, inputs.T, strict=True))
        return inputs, value_of(self.formula, columns, np, np.float64)

    def fresh(self) -> tuple[Floats, Floats]:
        """The rows that judge a fit. No run has the seed 0."""
        return self.sample(FRESH_ROWS, 0)
