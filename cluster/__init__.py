"""All that touches Ray: a private or an existing cluster, and pools of actors on it.

Importing this package does not import Ray; `connect` does.
"""

from .connection import Cluster, connect
from .errors import ClusterError
from .pool import Pool
from .table import SharedTable

__all__ = ["Cluster", "ClusterError", "Pool", "SharedTable", "connect"]
