"""What the commands call: a run, a sweep, a prediction, and the files that they keep."""

from ..cluster import run_node
from .demonstration import demo
from .diagnosis import Diagnosis, diagnose
from .job_control import Job, list_jobs
from .job_log import JobStatus
from .outcome import Run
from .prediction import predict
from .progress import Progress
from .single_run import run
from .submission import submit
from .sweep_estimate import Estimate, estimate_sweep
from .sweeping import sweep

__all__ = [
    "Diagnosis",
    "Estimate",
    "Job",
    "JobStatus",
    "Progress",
    "Run",
    "demo",
    "diagnose",
    "estimate_sweep",
    "list_jobs",
    "predict",
    "run",
    "run_node",
    "submit",
    "sweep",
]
