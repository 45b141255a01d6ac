"""A forecaster of rain under the guard, which supplies the data, the fitness and the model.

evoray run examples/guarded_plugin.py:Thresholds --data gauge.csv --test 2015 --out out/thresholds

The formulas are kept only if they beat the seasonal mean on years that they have not seen. With
`MonthlySettings` or `DailySettings`, and the names of their lags, it would forecast temperature.
"""

from pydantic import Field

from evoray.engine import Genome, primitives
from evoray.problems import ForecastProblem, primitive_set, with_guard
from evoray.weather import RainSettings


def exceeds(a: float, b: float) -> float:
    """A step, which the built-in models do not have."""
    return 1.0 if a > b else 0.0


class ThresholdSettings(RainSettings):
    windows: int = Field(default=4, ge=1, le=11, description="Earlier windows that a formula reads")


@with_guard
class Thresholds(ForecastProblem):
    """Rain that depends on whether recent totals passed some threshold."""

    Settings = ThresholdSettings

    def make_genome(self) -> Genome:
        lags = [f"r_t{k}" for k in range(1, self.settings.windows + 1)]
        functions = (primitives.add, primitives.sub, primitives.mul, exceeds)
        # Lags and constants are in tenths of a millimetre.
        return Genome({"anomaly": primitive_set(lags, functions, constants=(0, 2000))})
