"""What the commands call: runs, sweeps, predictions, prices, comparisons, tuning and checks.

A name is imported when it is first used, so that a run does not wait for all the rest.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .report import Report, report  # at once, or the folder of that name would take its place

if TYPE_CHECKING:
    from ..cluster import run_node
    from .catalogue import ModelInfo, describe_model, list_models
    from .comparison.comparing import compare
    from .comparison.result import Comparison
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
    from .prices.method import Method
    from .prices.quoting import price, price_book
    from .progress import Progress
    from .scaffold import new_plugin
    from .single_run import run
    from .stations.inspection import DataReport, describe_data
    from .stored_model import load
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
    "load",
    "new_plugin",
    "predict",
    "price",
    "price_book",
    "report",
    "run",
    "run_node",
    "submit",
    "sweep",
    "tune",
]

_MODULES = {
    "..cluster": ("run_node",),
    ".catalogue": ("ModelInfo", "describe_model", "list_models"),
    ".comparison.comparing": ("compare",),
    ".comparison.result": ("Comparison",),
    ".conformance": ("Conformance", "check"),
    ".demonstration": ("demo",),
    ".diagnosis": ("Diagnosis", "diagnose"),
    ".fetching.copies": ("fetch",),
    ".fetching.errors": ("FetchError",),
    ".job_control": ("Job", "list_jobs"),
    ".job_log": ("JobStatus",),
    ".outcome": ("Run",),
    ".prediction": ("predict",),
    ".prices.answer": ("Price",),
    ".prices.method": ("Method",),
    ".prices.quoting": ("price", "price_book"),
    ".progress": ("Progress",),
    ".scaffold": ("new_plugin",),
    ".single_run": ("run",),
    ".stations.inspection": ("DataReport", "describe_data"),
    ".stored_model": ("load",),
    ".submission": ("submit",),
    ".sweep_estimate": ("Estimate", "estimate_sweep"),
    ".sweeping": ("sweep",),
    ".tuning.answer": ("Tuning",),
    ".tuning.tuner": ("estimate_tuning", "tune"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
