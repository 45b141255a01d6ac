"""The error that is the cluster's fault."""

from ..runtime.errors import EvorayError


class ClusterError(EvorayError, RuntimeError):
    """The cluster failed the work. The message says what to do."""
