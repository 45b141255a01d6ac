"""The actors' side of a pool."""

from typing import Any

from .runner import Order, Report, Runner
from .serialization import Failure, unpickled

# An actor holds one CPU, so further numeric threads would only compete for it.
ONE_THREAD = {
    "MKL_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


class Actor:
    """Holds one state and runs functions on it, or has its `Runner` run them on a copy.

    Functions arrive pickled, so that one which this node cannot import is reported like any
    other exception.
    """

    _state: Any = None

    def ping(self) -> tuple[str, str]:
        """Return the node's id and the path of its log: the actor has a CPU, and is alive."""
        import ray
        from ray._private.worker import global_worker

        return ray.get_runtime_context().get_node_id(), global_worker.get_err_file_path()

    def build(self, build: bytes, *arguments: Any) -> Failure | None:
        """Keep `build(*arguments)` as the state."""
        try:
            self._state = unpickled(build)(*arguments)
        except BaseException as error:
            return Failure.of(error)
        self._runner = Runner(self._state)
        return None

    def call(self, function: bytes, *arguments: Any) -> Any:
        """Return `function(state, *arguments)`, or its `Failure`."""
        try:
            return unpickled(function)(self._state, *arguments)
        except BaseException as error:
            return Failure.of(error)

    def start(self, order: Order, table: Any) -> Report:
        """See `Runner.start`."""
        return self._runner.start(order, table)

    def resume(self) -> Report:
        """See `Runner.resume`."""
        return self._runner.resume()

    def close(self) -> Report:
        """See `Runner.close`."""
        return self._runner.close()
