"""The typed primitives of the rainfall formulas (Cramer, Kampouridis and Freitas, 2018)."""

from typing import Self

from deap import gp
from pydantic import Field, model_validator

from ...engine import primitives
from ...weather import RAIN_LAGS
from ..guard.rain import GuardedRainSettings

GUARDED_CONSTANTS = {"negative_constants": (-2000.0, 0.0), "positive_constants": (0.0, 2000.0)}


class Operand:
    """What may be a second argument."""


class Series(Operand):
    """A value that depends on the day. A root and a first argument must be one."""


class Constant(Operand):
    """A random constant."""


class Exponent:
    """A power from −4 to 4 in quarters, other than 0."""


class RainGPSettings(GuardedRainSettings):
    """The settings of a search for rainfall formulas."""

    negative_constants: tuple[float, float] = Field(
        default=(-500.0, 0.0), description="Range of half the constants, in tenths of a mm"
    )
    positive_constants: tuple[float, float] = Field(
        default=(0.0, 500.0), description="Range of the other half, in tenths of a mm"
    )

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        for name in ("negative_constants", "positive_constants"):
            low, high = getattr(self, name)
            if low > high:
                raise ValueError(f"{name} must be [low, high], not [{low:g}, {high:g}]")
        return self


def rain_primitives(settings: RainGPSettings) -> gp.PrimitiveSetTyped:
    """ADD, SUB, MUL, DIV, POW, SQRT and LOG over the 21 lags and random constants."""
    pset = gp.PrimitiveSetTyped("rain", [Series] * len(RAIN_LAGS), Series)
    pset.renameArguments(**{f"ARG{k}": lag for k, lag in enumerate(RAIN_LAGS)})
    for function in (primitives.add, primitives.sub, primitives.mul, primitives.div):
        pset.addPrimitive(function, [Series, Operand], Series)
    pset.addPrimitive(primitives.pow, [Series, Exponent], Series)
    pset.addPrimitive(primitives.sqrt, [Series], Series)
    pset.addPrimitive(primitives.log, [Series], Series)
    add_constants(pset, settings, Constant)
    return pset


def add_constants(pset: gp.PrimitiveSetTyped, settings: RainGPSettings, kind: type) -> None:
    """Declare the random constants, as a `kind`, and POW's exponents."""
    constant = primitives.uniform(settings.negative_constants, settings.positive_constants)
    pset.addEphemeralConstant("constant", constant, kind)
    quarters = primitives.one_of(k / 4 for k in range(-16, 17) if k)
    pset.addEphemeralConstant("exponent", quarters, Exponent)
