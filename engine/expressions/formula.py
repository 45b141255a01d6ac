"""A finished formula, as users get it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ...runtime.errors import InputError
from ..population import Floats
from .expression import Expression, UserFunction, columns_of, evaluate, read_expression, size_of
from .notation import as_text


@dataclass(frozen=True, repr=False)
class Formula:
    """A simplified formula of named columns, with its RMSE on the training rows.

    Its written forms show the protection against a zero where a training row needs it, and `abs`
    where the training ranges allow a negative value. With `guarded=True` they show both everywhere.
    `predict` always uses the protected functions. `held_out` is an optimistic error: each row is
    left out of fitting the constants, but not out of the search.
    """

    _expression: Expression
    inputs: tuple[str, ...]
    rmse: float
    loss: float | None = None  # on the training rows, if it was fitted by another loss than that
    held_out: float | None = None  # its constants' leave-one-out `error`, which is optimistic

    @property
    def size(self) -> int:
        """The number of its operations, columns and constants."""
        return size_of(self._expression)

    @property
    def error(self) -> float:
        """The training error that it was fitted by."""
        return self.rmse if self.loss is None else self.loss

    @property
    def inputs_read(self) -> list[str]:
        """The inputs that appear in it."""
        used = columns_of(self._expression)
        return [name for name in self.inputs if name in used]

    def predict(self, data: Any) -> Floats:
        """Its value in float64 on a frame, a table or a dict, or an array of rows × `inputs`."""
        if isinstance(data, np.ndarray | list):
            rows = np.asarray(data, np.float64)
            if rows.shape[1:] != (len(self.inputs),):
                raise InputError(
                    f"The formula needs rows of {len(self.inputs)} inputs, not shape {rows.shape}."
                )
            data = dict(zip(self.inputs, rows.T, strict=True))
        needed = self.inputs_read or self.inputs[:1]  # a constant needs a column to count the rows
        try:
            columns = {name: np.array(data[name], np.float64, ndmin=1) for name in needed}
        except KeyError:
            raise InputError(f"The formula needs the columns {list(needed)}.") from None
        return evaluate(self._expression, columns)

    def text(self, guarded: bool = False) -> str:
        """The formula on one line, with every digit that it computes with."""
        return as_text(self._expression, guarded)

    def sympy(self, guarded: bool = False) -> Any:
        """A SymPy expression, in which each column is the plain `Symbol` of its name."""
        from .symbolic import as_sympy

        return as_sympy(self._expression, guarded)

    def latex(self, guarded: bool = False) -> str:
        """LaTeX for math mode, with amsmath."""
        from .symbolic import as_latex

        return as_latex(self._expression, self.inputs, guarded)

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"<Formula {self.text()}; size {self.size}, RMSE {self.rmse:.4g}>"


def summary(formula: Formula) -> dict[str, Any]:
    """A formula as `result.json` records it."""
    errors = {"rmse": formula.rmse, "loss": formula.loss, "held_out": formula.held_out}
    given = {name: error for name, error in errors.items() if error is not None}
    return {"size": formula.size, **given, "formula": formula.text()}


def store_front(front: Sequence[Formula], chosen: int) -> dict[str, Any]:
    """The best formula at each size, and the index of the model, for `Solution.more`."""
    records = [{**summary(each), "expression": each._expression} for each in front]
    return {"chosen": chosen, "front": records}


def read_front(
    more: dict[str, Any],
    inputs: Sequence[str],
    functions: Mapping[str, UserFunction] | None = MappingProxyType({}),
) -> tuple[list[Formula], int]:
    """The inverse of `store_front`. Only the expressions are read, and never the text."""
    front = [
        Formula(
            read_expression(record["expression"], inputs, functions),
            tuple(inputs),
            float(record["rmse"]),
            record.get("loss"),
            record.get("held_out"),
        )
        for record in more["front"]
    ]
    if type(chosen := more["chosen"]) is not int or not 0 <= chosen < len(front):
        raise ValueError("`chosen` is not the index of a formula in `front`")
    return front, chosen
