"""The typed primitives of the seasonal formula (section 3.3)."""

from deap import gp

from ....engine import primitives
from ..grammar import Exponent, RainGPSettings, add_constants

SEASON = "seasonal"

# Each octave is as likely as another, or nearly all waves would be shorter than a month.
_FREQUENCIES = [(low, min(2 * low, 1.0)) for low in (0.005 * 2**k for k in range(8))]
_PERIODS = range(180, 1901)


class Season:
    """An intercept plus waves."""


class Intercept:
    """The constant at the root."""


class WaveOperand:
    """What may be the second argument of a function of waves."""


class Wave(WaveOperand):
    """An amplitude times a sine or a cosine, or a function of such."""


class Constant(WaveOperand):
    """A random constant, as in DGP."""


class Amplitude:
    """The constant before a sine or a cosine."""


class Oscillation:
    """The sine or the cosine of a phase."""


class PhaseOperand:
    """What may be the second argument of a function inside a wave."""


class Phase(PhaseOperand):
    """A frequency times a time index, or a function of such."""


class Frequency(PhaseOperand):
    """Radians a day."""


class TimeIndex:
    """A count of days that starts again after its own period."""


class Time:
    """Days since the start of training."""


class Length:
    """The period of a time index, in days."""


def seasonal_primitives(settings: RainGPSettings, mean: float) -> gp.PrimitiveSetTyped:
    """The set for a target of this mean, which scales the intercept and the amplitudes."""
    pset = gp.PrimitiveSetTyped(SEASON, [Time], Season)
    pset.renameArguments(ARG0="t")
    pset.addPrimitive(primitives.add, [Intercept, Wave], Season, name="root")
    pset.addPrimitive(primitives.mul, [Amplitude, Oscillation], Wave, name="wave")
    pset.addPrimitive(primitives.sin, [Phase], Oscillation)
    pset.addPrimitive(primitives.cos, [Phase], Oscillation)
    pset.addPrimitive(primitives.mul, [Frequency, TimeIndex], Phase, name="angle")
    pset.addPrimitive(primitives.mod, [Time, Length], TimeIndex)
    for kind, operand, prefix in ((Wave, WaveOperand, ""), (Phase, PhaseOperand, "phase_")):
        signatures = {
            **dict.fromkeys(("add", "sub", "mul", "div"), (kind, operand)),
            **{"pow": (kind, Exponent), "sqrt": (kind,), "log": (kind,)},
        }
        for name, arguments in signatures.items():
            pset.addPrimitive(getattr(primitives, name), [*arguments], kind, name=prefix + name)

    pset.addEphemeralConstant("intercept", primitives.uniform((0, 2 * mean)), Intercept)
    pset.addEphemeralConstant("amplitude", primitives.uniform((-mean / 2, mean / 2)), Amplitude)
    pset.addEphemeralConstant("frequency", primitives.uniform(*_FREQUENCIES), Frequency)
    pset.addEphemeralConstant("period", primitives.one_of(_PERIODS), Length)
    add_constants(pset, settings, Constant)
    return pset
