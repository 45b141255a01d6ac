"""The [search] table of a tuning file: which values each setting may take."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from ...runtime.errors import InputError, suggestion
from ..runs.settings_file import SPLIT
from ..runs.spec import RunSpec

Point = dict[str, int | float]
"""A point of the space in Optuna's form: a number on each axis, which for choices is an index."""

# These change what is forecast or which rows are scored, so scores would not compare.
_NOT_TUNABLE = {"index", "window", "horizon", "base", "unit", "max_missing", "target", *SPLIT}
_FORMS = (
    'Give choices such as ["ring", "full"], a range such as { low = 200, high = 1000 }, or for a '
    "list of values { parts = [...] } with choices or a range for each."
)


class _Range(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    low: int | float
    high: int | float
    step: int | float | None = None
    log: bool = False


Axis = _Range | list[Any]


@dataclass(frozen=True)
class Space:
    """`axes` by name. A setting has one of its own name, or one for each of its `parts`."""

    axes: dict[str, Axis]
    parts: dict[str, list[str]]

    @classmethod
    def of(cls, search: Mapping[str, Any], spec: RunSpec) -> Self:
        """Check the table against the model of `spec`."""
        fields, axes, parts = spec.model.kind.Settings.model_fields, {}, {}
        for name, written in search.items():
            if name not in fields:
                raise InputError(
                    f"[search] has the unknown setting {name!r}.{suggestion(name, fields)}"
                )
            if name in _NOT_TUNABLE or (name == "inputs" and spec.model.predicts_rows):
                raise InputError(
                    f"[search] has {name}, which changes what is scored, so that scores would not "
                    "compare. Give it one value under [settings]."
                )
            real = _holds_floats(fields[name].annotation)
            listed = isinstance(written, dict) and list(written) == ["parts"] and written["parts"]
            if listed and isinstance(listed, list):
                parts[name] = [f"{name}[{k}]" for k in range(len(listed))]
                for axis, each in zip(parts[name], listed, strict=True):
                    axes[axis] = _axis(name, each, real)
            else:
                parts[name], axes[name] = [], _axis(name, written, real)
                _require_allowed(spec, name, axes[name])
        return cls(axes, parts)

    def distributions(self) -> dict[str, Any]:
        """The axes for Optuna."""
        from optuna import distributions

        def one(axis: Axis) -> Any:
            if isinstance(axis, list):
                return distributions.CategoricalDistribution(range(len(axis)))
            low, high, step = axis.low, axis.high, axis.step
            if isinstance(low, int):
                return distributions.IntDistribution(low, int(high), axis.log, int(step or 1))
            return distributions.FloatDistribution(low, high, axis.log, step)

        return {name: one(axis) for name, axis in self.axes.items()}

    def rounded(self, point: Point) -> Point:
        """The point with real numbers rounded, so that settings can be read and typed."""
        result = dict(point)
        for name, axis in self.axes.items():
            if isinstance(axis, _Range) and isinstance(axis.low, float):
                short = float(f"{point[name]:.{12 if axis.step else 6}g}")
                result[name] = min(max(short, axis.low), axis.high)
        return result

    def contains(self, point: Any) -> bool:
        """Whether a value read from a file is a point of this space."""

        def on(axis: Axis, value: Any) -> bool:
            low, high = (0, len(axis) - 1) if isinstance(axis, list) else (axis.low, axis.high)
            return type(value) is type(low) and low <= value <= high

        complete = isinstance(point, dict) and point.keys() == self.axes.keys()
        return complete and all(on(axis, point[name]) for name, axis in self.axes.items())

    def settings(self, point: Point) -> dict[str, Any]:
        """The value of each setting at a point."""
        at = {
            name: axis[int(point[name])] if isinstance(axis, list) else point[name]
            for name, axis in self.axes.items()
        }
        return {
            name: [at[part] for part in parts] if parts else at[name]
            for name, parts in self.parts.items()
        }


def _axis(name: str, written: Any, real: bool) -> Axis:
    if isinstance(written, list) and written:
        return written
    try:
        axis = _Range.model_validate(written)
    except ValidationError:
        raise InputError(f"Under [search], {name} = {written!r} is not valid. {_FORMS}") from None
    if not axis.low < axis.high:
        raise InputError(f"Under [search], {name} must have its low below its high.")
    if axis.log and (axis.low <= 0 or axis.step is not None):
        raise InputError(f"Under [search], {name} has log, which takes a low above 0 and no step.")
    if axis.step is not None and not 0 < axis.step <= axis.high - axis.low:
        raise InputError(f"Under [search], {name} must have a step above 0 and within its range.")
    numbers = axis.model_dump(include={"low", "high", "step"}, exclude_none=True)
    if real or any(isinstance(number, float) for number in numbers.values()):
        return axis.model_copy(update={key: float(number) for key, number in numbers.items()})
    return axis


def _holds_floats(annotation: Any) -> bool:
    return annotation is float or any(map(_holds_floats, get_args(annotation)))


def _require_allowed(spec: RunSpec, name: str, axis: Axis) -> None:
    """Refuse a value that is wrong whatever the other settings are."""
    for value in axis if isinstance(axis, list) else (axis.low, axis.high):
        try:
            spec.changed(name, value)
        except InputError as error:
            if str(error).startswith(f"Setting {name} "):
                raise InputError(f"Under [search]: {error}") from None
