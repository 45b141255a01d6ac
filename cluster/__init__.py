"""All that touches Ray: a private or an existing cluster, pools of actors on it, and its Jobs API.

Importing this package does not import Ray; `connect` does.
"""

from ..runtime.errors import ClusterError
from .connection import connect as connect

__all__ = ["ClusterError"]
