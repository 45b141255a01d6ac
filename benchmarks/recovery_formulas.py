"""Standard formulas, their samples, and the rule that says whether one was recovered."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt
from numpy.typing import NDArray

Floats = NDArray[np.float64]

TRAINING_ROWS, FRESH_ROWS = 256, 1000
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Sample:
    """Rows to train on, and fresh ones: first those inside the range, then those in a wider one."""

    inputs: Floats
    target: Floats
    fresh_inputs: Floats
    fresh_target: Floats

    def error(self, predicted: Floats) -> float:
        """The RMSE over the target's standard deviation, on the worse of the two fresh sets."""
        with np.errstate(all="ignore"):
            misses = (predicted - self.fresh_target).reshape(2, -1)
            errors = sqrt(np.mean(misses**2, axis=1)) / self.fresh_target.reshape(2, -1).std(axis=1)
        return float(errors.max()) if np.isfinite(errors).all() else np.inf


@dataclass(frozen=True)
class Truth:
    """A formula, and the range of all its inputs."""

    name: str
    function: Callable[..., Floats]
    low: float
    high: float

    def sample(self, seed: int) -> Sample:
        """Uniform rows with no noise. The wider range is twice as long, and keeps the sign."""
        rng, count = np.random.default_rng(seed), len(inspect.signature(self.function).parameters)
        length = self.high - self.low
        start = self.low - length / 2 if self.low < 0 else self.low
        inputs = rng.uniform(self.low, self.high, (TRAINING_ROWS, count))
        inside = rng.uniform(self.low, self.high, (FRESH_ROWS, count))
        fresh = np.vstack([inside, rng.uniform(start, start + 2 * length, (FRESH_ROWS, count))])
        return Sample(inputs, self.function(*inputs.T), fresh, self.function(*fresh.T))


TRUTHS = (
    Truth("Nguyen-3", lambda x: x**5 + x**4 + x**3 + x**2 + x, -1, 1),
    Truth("Nguyen-5", lambda x: sin(x**2) * cos(x) - 1, -1, 1),
    Truth("Nguyen-6", lambda x: sin(x) + sin(x + x**2), -1, 1),
    Truth("Nguyen-7", lambda x: log(x + 1) + log(x**2 + 1), 0, 2),
    Truth("Nguyen-10", lambda x, y: 2 * sin(x) * cos(y), 0, 1),
    Truth("Feynman I.6.20a", lambda t: exp(-(t**2) / 2) / sqrt(2 * pi), 1, 3),
    Truth("Feynman I.8.14", lambda a, b, c, d: sqrt((b - a) ** 2 + (d - c) ** 2), 1, 5),
    Truth("Feynman I.12.11", lambda q, e, b, v, t: q * (e + b * v * sin(t)), 1, 5),
    Truth("Feynman I.16.6", lambda c, v, u: (u + v) / (1 + u * v / c**2), 1, 5),
    Truth("Feynman I.27.6", lambda a, b, n: 1 / (1 / a + n / b), 1, 5),
)

# Added once every contender's settings were fixed. Choosing settings on these would spoil them.
UNSEEN = (
    Truth("Nguyen-4", lambda x: x**6 + x**5 + x**4 + x**3 + x**2 + x, -1, 1),
    Truth("Nguyen-8", lambda x: sqrt(x), 0, 4),
    Truth("Nguyen-9", lambda x, y: sin(x) + sin(y**2), 0, 1),
    Truth("Nguyen-11", lambda x, y: x**y, 0, 1),
    Truth("Nguyen-12", lambda x, y: x**4 - x**3 + y**2 / 2 - y, 0, 1),
    Truth("Feynman I.13.4", lambda m, v, u, w: m * (v**2 + u**2 + w**2) / 2, 1, 5),
    Truth("Feynman I.18.4", lambda m, n, r, s: (m * r + n * s) / (m + n), 1, 5),
    Truth("Feynman I.24.6", lambda m, v, w, x: m * (v**2 + w**2) * x**2 / 4, 1, 3),
    Truth("Feynman I.47.23", lambda g, p, r: sqrt(g * p / r), 1, 5),
    Truth("Feynman III.15.12", lambda u, k, d: 2 * u * (1 - cos(k * d)), 1, 5),
)
