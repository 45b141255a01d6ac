"""An Arrow table in the object store."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import ClusterError

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False)
class SharedTable:
    """A handle to a table that actors read in place. Get one from `Cluster.put`.

    The table lies on the driver's node, so it outlives any other; a node that needs it fetches
    one copy for all its actors. It is freed once the handle and the jobs that use it are gone.
    """

    reference: Any

    @classmethod
    def of(cls, table: pa.Table) -> SharedTable:
        """Copy `table` into the object store."""
        import ray
        from ray.exceptions import ObjectStoreFullError, OutOfDiskError

        try:
            return cls(ray.put(table))
        except (ObjectStoreFullError, OutOfDiskError) as error:
            raise ClusterError(
                f"Ray's object store has no room for a table of {table.nbytes / 1e6:.0f} MB, and "
                "cannot spill to disk. Free some space for temporary files, then run again."
            ) from error
