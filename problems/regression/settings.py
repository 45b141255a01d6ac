"""The settings of symbolic regression."""

from typing import Annotated, Any, Literal

from pydantic import Field, create_model, field_validator

from ...engine.primitives import PRIMITIVES
from ...runtime.errors import suggestion
from ...storage.stored_settings import Formerly
from ..switches.settings import SWITCH, SWITCHES_ON
from ..tabular import TableSettings

# neg is a product with −1. The others have jumps, which constant optimisation cannot cross.
FUNCTIONS = tuple(
    name
    for name, each in PRIMITIVES.items()
    if not each.truth and name not in ("neg", "mod", "pow", "if_then_else")
)
_DEFAULT_FUNCTIONS = ("add", "sub", "mul", "div", "sqrt", "log", "exp", "sin", "cos")


def _with_default(name: str, value: Any, *marks: Formerly) -> tuple[Any, Any]:
    field = TableSettings.model_fields[name]
    notes = *field.metadata, *marks
    kind = Annotated[field.annotation, *notes] if notes else field.annotation
    return kind, Field(value, description=field.description)


_DEFAULTS: dict[str, Any] = {name: _with_default(name, on) for name, on in SWITCHES_ON.items()}
_DEFAULTS |= {
    "encode": _with_default("encode", True),
    "staged": _with_default("staged", True),
    "stop_unit": _with_default("stop_unit", "loss"),
    "exact_stall": _with_default("exact_stall", 20, Formerly(None)),
}
_Switched: Any = create_model("_Switched", __base__=TableSettings, **_DEFAULTS)


class RegressionSettings(_Switched):
    """What formulas are made of, how their constants are fitted, and what their size costs."""

    functions: Annotated[tuple[str, ...], SWITCH] = Field(
        default=_DEFAULT_FUNCTIONS, description="What formulas may use, as in add,sin,FILE.py:NAME"
    )
    sort_rows: Annotated[bool, SWITCH, Formerly(False)] = Field(
        default=True, description="Search on sorted training rows, whatever the table's order"
    )

    @field_validator("functions", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        return [name.strip() for name in value.split(",")] if isinstance(value, str) else value

    @field_validator("functions")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        """Check the names and sort them, so that their order and repeats change nothing."""
        for name in names or ("",):
            if name not in FUNCTIONS and ":" not in name:
                fix = suggestion(name, FUNCTIONS).rstrip(".")
                raise ValueError(f"there is no function {name!r}.{fix}")
        own = sorted({name for name in names if ":" in name})
        if len({name.rpartition(":")[2] for name in own}) < len(own):
            raise ValueError("two of your functions have one name. Rename one")
        return *(name for name in FUNCTIONS if name in names), *own


# Constants cost far more to optimise for the log loss, and each class has a search.
# Many tables are sorted by class, so their last rows would be no test.
_FOR_CLASSES: dict[str, Any] = {
    name: _with_default(name, value)
    for name, value in {"tuning": 0.1, "generations": 100, "test_rows": "random"}.items()
}
_Classifying: Any = create_model("_Classifying", __base__=RegressionSettings, **_FOR_CLASSES)


class ClassificationSettings(_Classifying):
    """The same for the log odds of classes."""

    loss: Annotated[Literal["log_loss"], SWITCH] = Field(
        default="log_loss", description="That of each class against the rest"
    )
