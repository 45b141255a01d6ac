"""An exception as a message: plain for bad input, with its file and line for a fault in code."""

import traceback

from ..cluster import ClusterError
from ..engine import InputError
from ..weather import DataError
from .study import as_study_keys


def cause(error: BaseException) -> str:
    """Why a run failed, for the results table."""
    if isinstance(error, InputError | DataError | ClusterError):
        return as_study_keys(str(error))
    summary = f"{type(error).__name__}: {error}"
    notes = getattr(error, "__notes__", None)
    return "\n".join([summary, *(notes or ["".join(traceback.format_tb(error.__traceback__))])])
