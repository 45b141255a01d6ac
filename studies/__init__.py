"""What the commands call: a run, a sweep, a prediction, and the files that they keep."""

from .outcome import Run
from .prediction import predict
from .progress import Progress
from .single_run import run

__all__ = ["Progress", "Run", "predict", "run"]
