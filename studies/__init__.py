"""What the commands call: a run, a sweep, a prediction, and the files that they keep."""

from .demonstration import demo
from .outcome import Run
from .prediction import predict
from .progress import Progress
from .single_run import run
from .sweep_estimate import Estimate, estimate_sweep
from .sweeping import sweep

__all__ = ["Estimate", "Progress", "Run", "demo", "estimate_sweep", "predict", "run", "sweep"]
