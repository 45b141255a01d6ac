"""The base for problems that predict one column of a table from the others."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pyarrow as pa
from deap import gp
from numpy.typing import NDArray
from pydantic import Field
from typing_extensions import TypeVar

from ..engine import Archive, Genome
from ..engine import primitives as library
from ..engine.expressions.formula import read_front
from ..engine.kernel.python_functions import arity_of
from ..runtime.errors import InputError
from ..runtime.options import setting
from ..storage.stored_settings import Formerly
from .solution import Solution
from .standard import StandardProblem
from .switches.choice import overrides
from .switches.deviation import with_deviation
from .switches.report import front_report
from .switches.settings import SWITCH, SwitchSettings
from .switches.target import weights_of

Function = Callable[..., Any]
Functions = Iterable[Function | tuple[Function, int] | tuple[Function, int, str]]


class TableSettings(SwitchSettings):
    """Which columns and loss to use, and which rows to keep back for the test."""

    target: str | None = Field(default=None, description="The column to predict")
    inputs: list[str] | str | None = Field(
        default=None, description="The columns to predict it from; by default all that can be used"
    )
    encode: Annotated[bool, SWITCH, Formerly(False)] = Field(
        default=False, description="Make 0/1 inputs of text columns, and fill empty cells"
    )
    loss: Annotated[str | None, SWITCH] = Field(
        default=None,
        description="rmse, mse, mae, huber, quantile, log_loss or crps; also as in quantile:0.9, "
        "or FILE.py:NAME",
    )
    staged: Annotated[bool, SWITCH, Formerly(False)] = Field(
        default=False, description="With crps, search for the mean, and then for its deviation"
    )
    weights: Annotated[str | None, SWITCH] = Field(
        default=None, description="The column with each row's weight in the loss"
    )
    test_share: float = Field(
        default=0.2, ge=0, lt=1, description="Share of rows kept for the test"
    )
    test_rows: Literal["last", "random"] = Field(
        default="last", description="Which rows those are; random ones are the same for every seed"
    )


TableSettingsT = TypeVar("TableSettingsT", bound=TableSettings, default=Any)


def primitive_set(
    inputs: Sequence[str], functions: Functions, constants: tuple[float, float] | None = (-1, 1)
) -> gp.PrimitiveSetTyped:
    """An untyped DEAP set over named columns, with random constants from a (low, high) range.

    A function's number of arguments is read from its signature, or given as (function, number).
    A name for it may follow that number.
    """
    pset = gp.PrimitiveSetTyped("formula", [float] * len(inputs), float, prefix="\0")
    pset.renameArguments(**{f"\0{k}": name for k, name in enumerate(inputs)})

    def unused(name: str) -> str:
        return unused(f"{name}_") if name in pset.mapping or name in pset.context else name

    for each in functions:
        function, arity, *named = each if isinstance(each, tuple) else (each, arity_of(each))
        name = named[0] if named else getattr(function, "__name__", "function").strip("<>")
        if not callable(function) or not isinstance(arity, Integral) or arity < 1:
            raise InputError(
                f"{each!r} is not a function, or a pair of a function and its number of arguments "
                "such as (max, 2)."
            )
        pset.addPrimitive(function, [float] * arity, float, name=unused(name))
    if constants is not None:
        pset.addEphemeralConstant(unused("constant"), library.uniform(constants), float)
    return pset


class TableProblem(StandardProblem[TableSettingsT]):
    """Set `target` and `functions`, and the kernel scores one formula by its RMSE.

    The problem's table has the training rows of the inputs and the target, all finite float64.
    A class may name another `loss`, and a column of `weights`. Or define `fitness`, name it in
    `metric`, and define `predict` too if the genome is more than one tree.
    """

    Settings: type[TableSettingsT] = TableSettings  # pyright: ignore[reportAssignmentType]
    target: str = ""
    functions: ClassVar[Functions] = (library.add, library.sub, library.mul, library.div)
    constants: ClassVar[tuple[float, float] | None] = (-1, 1)

    def __init__(self, settings: TableSettingsT, table: pa.Table) -> None:
        self.target = self.target_of(settings)
        others = self.target, self.weights_of(settings)
        self.inputs: list[str] = [name for name in table.column_names if name not in others]
        super().__init__(settings, table)
        switches = self._evoray_switches
        own = overrides(type(self), "make_genome", "solution")
        if switches.target.staged and (own or not switches.has_formulas):
            raise InputError(
                f"The setting `staged` cannot apply to {type(self).__name__}: it needs `simplify` "
                f"or `scaling`, and no `make_genome` or `solution` of the class's own. Use "
                f"{setting('staged', False)}."
            )

    @classmethod
    def target_of(cls, settings: TableSettings) -> str:
        """The column to predict: the user's choice, or else the class's."""
        if target := settings.target or cls.target:
            return target
        raise InputError(f"Name the column to predict with {setting('target', 'COLUMN')}.")

    @classmethod
    def weights_of(cls, settings: TableSettings) -> str | None:
        """The column with the weights of the loss, if there is one."""
        return None if overrides(cls, "fitness", "evaluate") else weights_of(cls, settings)

    def make_genome(self) -> Genome:
        pset, switches = (
            primitive_set(self.inputs, self.functions, self.constants),
            self._evoray_switches,
        )
        return Genome(dict.fromkeys(switches.target.names[: switches.target.loss.trees], pset))

    def predict(self, solution: Solution, table: pa.Table) -> NDArray[np.float64]:
        """A solution's value for each row of a table of the inputs.

        With log_loss it is a probability, and with crps the mean.
        """
        switches = self._evoray_switches
        return switches.target.prediction(switches.outputs(solution, table)[0])

    @classmethod
    def inputs_read(cls, solution: Solution, inputs: Sequence[str]) -> Collection[str]:
        """The inputs that `predict` reads. A plug-in's own `predict` may read any of them."""
        if cls.predict is not TableProblem.predict:
            return inputs
        if "front" in solution.more and not overrides(cls, "solution"):
            front, chosen = read_front(solution.more, inputs, None)
            return front[chosen].inputs_read
        return {token for token in solution.trees[0] if isinstance(token, str)}

    def solution(self, archive: Archive) -> Solution:
        """What a finished search gives, in the form that is stored."""
        found = self._evoray_switches.solution(archive)
        return with_deviation(self, found) if self._evoray_switches.target.staged else found

    def report(self, solution: Solution) -> tuple[Mapping[str, Any], list[str]]:
        """Extra facts about a solution: values for `result.json`, and lines for the terminal."""
        return front_report(self._evoray_switches, solution)
