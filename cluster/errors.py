"""The error for a failure of the cluster."""

from ..runtime.errors import EvorayError


class ClusterError(EvorayError, RuntimeError):
    """The cluster could not do the work. The message says what to do."""
