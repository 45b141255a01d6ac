"""All that touches Ray: a private or an existing cluster, pools of actors on it, and its Jobs API.

Importing this package does not import Ray; `connect` does.
"""

from .connection import Cluster, connect
from .errors import ClusterError
from .node import run_node
from .pool import Pool
from .table import SharedTable

__all__ = ["Cluster", "ClusterError", "Pool", "SharedTable", "connect", "run_node"]
