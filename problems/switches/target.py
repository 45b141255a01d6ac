"""The column that a problem's trees predict, and the loss and weights by which they are scored."""

import inspect
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from ...engine import Loss
from ...engine.population import Floats
from ...runtime.errors import InputError
from .settings import is_ours

_PARAMETERS = {"huber": "delta", "quantile": "quantile"}
_LABELS = {
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "rmse": "RMSE",
    "crps": "CRPS",
    "log_loss": "log loss",
    "huber": "Huber loss with delta {:g}",
    "quantile": "quantile loss at {:g}",
}


def loss_named(text: str) -> Loss:
    """The loss of a name, which a parameter may follow, as in quantile:0.9."""
    name, colon, number = text.partition(":")
    loss = Loss(name)
    if not colon:
        return loss
    try:
        return Loss(name, **{_PARAMETERS[name]: float(number)})
    except (KeyError, ValueError):
        raise InputError(
            f"There is no loss {text!r}. Two take a number, as in huber:2 and quantile:0.9."
        ) from None


def weights_of(kind: Any, settings: BaseModel) -> str | None:
    """The column of weights: the user's choice, or else the class's."""
    name = _choice(kind, settings, "weights")
    return name if isinstance(name, str) and name else None


def _choice(kind: Any, settings: BaseModel, name: str) -> Any:
    return (is_ours(settings, name) and getattr(settings, name)) or getattr(kind, name, None)


@dataclass(frozen=True)
class Target:
    """What a problem without a fitness of its own minimises.

    If it is `staged`, that is the RMSE of a mean, which then gets a deviation.
    """

    column: str
    loss: Loss = Loss()  # noqa: RUF009
    weights: str | None = None
    staged: bool = False

    @classmethod
    def of(cls, problem: Any) -> Self:
        """From a problem's settings, or else its attributes of the same names."""
        kind, settings = type(problem), problem.settings
        loss = _choice(kind, settings, "loss")
        if loss is None or (
            inspect.isfunction(loss) and "self" in inspect.getargs(loss.__code__)[0]
        ):
            loss = "rmse"  # a method of that name is the plug-in's own business
        if isinstance(loss, str):  # it may name the user's own, as in mine.py:loss
            loss = getattr(kind, "_evoray_functions", {}).get(loss, loss)
        loss = loss_named(loss) if isinstance(loss, str) else Loss.of(loss)
        staged = loss.kind == "crps" and is_ours(settings, "staged") and settings.staged
        return cls(problem.target, Loss() if staged else loss, weights_of(kind, settings), staged)

    @property
    def final(self) -> Self:
        """What the finished model is scored by."""
        return replace(self, loss=Loss("crps"), staged=False) if self.staged else self

    @property
    def names(self) -> list[str]:
        """What the finished model's formulas give."""
        return [self.column, f"log_deviation({self.column})"][: self.final.loss.trees]

    @property
    def squared(self) -> bool:
        """Whether least squares minimises it."""
        return self.loss.kind in ("rmse", "mse")

    @property
    def plain(self) -> bool:
        """Whether it is the RMSE without weights."""
        return self.loss.kind == "rmse" and self.weights is None

    @property
    def label(self) -> str:
        """The loss as a sentence names it."""
        loss = self.loss
        text = (
            _LABELS[loss.kind].format(loss.parameter) if isinstance(loss.kind, str) else loss.name
        )
        return f"weighted {text}" if self.weights else text

    def prediction(self, output: Floats) -> Floats:
        """What the first tree's output predicts: itself, or for log odds the probability."""
        return np.exp(-np.logaddexp(0, -output)) if self.loss.kind == "log_loss" else output
