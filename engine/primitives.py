"""The library of primitives and random constants to declare in a DEAP primitive set.

Each function is plain NumPy, so DEAP can run it, and is the definition that the kernel is held to.
"""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..runtime.errors import InputError

Values = Any  # an array or a scalar


def add(a: Values, b: Values) -> Values:
    """a + b."""
    return np.add(a, b)


def sub(a: Values, b: Values) -> Values:
    """a − b."""
    return np.subtract(a, b)


def mul(a: Values, b: Values) -> Values:
    """a × b."""
    return np.multiply(a, b)


def div(a: Values, b: Values) -> Values:
    """a ÷ b, and 1 where b is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(b == 0, np.float32(1), np.divide(a, b))


def mod(a: Values, b: Values) -> Values:
    """The remainder a − b × trunc(a ÷ b), and 0 where b is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(b == 0, np.float32(0), a - b * np.trunc(np.divide(a, b)))


def neg(a: Values) -> Values:
    """−a."""
    return np.negative(a)


def sqrt(a: Values) -> Values:
    """√|a|."""
    return np.sqrt(np.abs(a))


def log(a: Values) -> Values:
    """ln |a|, and 0 where a is 0."""
    return np.log(np.where(a == 0, np.float32(1), np.abs(a)))


def exp(a: Values) -> Values:
    """e^a. It may overflow to infinity."""
    return np.exp(a)


def sin(a: Values) -> Values:
    """sin a, in radians."""
    return np.sin(a)


def cos(a: Values) -> Values:
    """cos a, in radians."""
    return np.cos(a)


def pow(a: Values, b: Values) -> Values:
    """a^b, with b rounded to a whole number (halves to even) where a is negative."""
    b = np.asarray(b, dtype=np.result_type(a, b, np.float32))
    return np.power(a, np.where(a < 0, np.rint(b), b))


@dataclass(frozen=True)
class RandomConstant:
    """A DEAP ephemeral constant that the compiled operators can draw too.

    It picks one of its (low, high) ranges with equal chance, then a value inside it.
    """

    ranges: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        if not self.ranges or not all(-np.inf < low <= high < np.inf for low, high in self.ranges):
            raise InputError(f"A random constant needs finite (low, high) ranges: {self.ranges}")

    def __call__(self) -> float:
        return random.uniform(*random.choice(self.ranges))


def uniform(*ranges: tuple[float, float]) -> RandomConstant:
    """A constant drawn from one of the given (low, high) ranges."""
    return RandomConstant(tuple((float(low), float(high)) for low, high in ranges))


def one_of(values: Iterable[float]) -> RandomConstant:
    """A constant drawn from the given values."""
    return uniform(*((value, value) for value in values))
