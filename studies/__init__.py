"""What the commands call: runs, sweeps, predictions, prices, comparisons, tuning and checks."""

from ..cluster import run_node
from .catalogue import ModelInfo, describe_model, list_models
from .comparison import Comparison, compare
from .conformance import Conformance, check
from .demonstration import demo
from .diagnosis import Diagnosis, diagnose
from .fetching.copies import fetch
from .fetching.errors import FetchError
from .job_control import Job, list_jobs
from .job_log import JobStatus
from .outcome import Run
from .prediction import predict
from .prices.answer import Price
from .prices.market import Market
from .prices.method import Method
from .prices.price_file import save_prices
from .prices.quoting import price, price_book
from .progress import Progress
from .report import Report, report
from .scaffold import new_plugin
from .single_run import run
from .stations.inspection import DataReport, describe_data
from .submission import submit
from .sweep_estimate import Estimate, estimate_sweep
from .sweeping import sweep
from .tuning.answer import Tuning
from .tuning.tuner import estimate_tuning, tune

__all__ = [
    "Comparison",
    "Conformance",
    "DataReport",
    "Diagnosis",
    "Estimate",
    "FetchError",
    "Job",
    "JobStatus",
    "Market",
    "Method",
    "ModelInfo",
    "Price",
    "Progress",
    "Report",
    "Run",
    "Tuning",
    "check",
    "compare",
    "demo",
    "describe_data",
    "describe_model",
    "diagnose",
    "estimate_sweep",
    "estimate_tuning",
    "fetch",
    "list_jobs",
    "list_models",
    "new_plugin",
    "predict",
    "price",
    "price_book",
    "report",
    "run",
    "run_node",
    "save_prices",
    "submit",
    "sweep",
    "tune",
]
