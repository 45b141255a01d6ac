"""The error that is the cluster's fault."""


class ClusterError(RuntimeError):
    """The cluster failed the work. The message says what to do."""
