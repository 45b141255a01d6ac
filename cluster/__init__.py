"""All that touches Ray: a private or an existing cluster, pools of actors on it, and its Jobs API.

Importing this package does not import Ray; `connect` does.
"""

from .connection import Cluster as Cluster
from .connection import connect as connect
from .errors import ClusterError
from .head.node import run_node as run_node
from .pool.pool import Pool as Pool
from .pool.table import SharedTable as SharedTable

__all__ = ["ClusterError"]
