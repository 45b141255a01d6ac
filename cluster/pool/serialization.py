"""Pickles of functions and exceptions. They pass between processes, never into files."""

import contextlib
import io
import pickle
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from ...runtime.errors import ClusterError
from ..driver import import_ray


def pickled(value: object) -> bytes:
    """`value` as bytes. What a worker could not import, such as a lambda, is pickled by value."""
    from ray.cloudpickle.cloudpickle import dumps

    return dumps(value)


def pickled_table(table: object) -> Any:
    """`table` as a buffer, which an actor hands on to its `Runner` without a copy of its own."""
    import pyarrow as pa

    return pa.py_buffer(pickled(table))


def pickled_by_value(
    value: object, modules: Iterable[ModuleType], recipe: Callable[[Any], Any]
) -> bytes:
    """The same, for a worker that lacks these modules. `recipe` may reduce any part its own way."""
    import_ray()
    from ray.cloudpickle import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            return recipe(obj) or super().reducer_override(obj)

    registered = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in (each for each in modules if each.__name__ not in registered):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def unpickled(message: bytes) -> Any:
    """The value that `pickled` was given."""
    return pickle.loads(message)  # noqa: S301 (from our own processes)


@dataclass(frozen=True)
class Failure:
    """An exception as a result, so that it is never mistaken for a fault of the cluster."""

    summary: str
    message: str
    remote_traceback: str
    pickles: tuple[bytes, ...]

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Pickle `error`, and also its type in case the instance cannot be unpickled."""
        pickles = []
        # A worker's sys.exit must not end the caller.
        for form in (error, type(error)) if isinstance(error, Exception) else ():
            with contextlib.suppress(Exception):
                pickles.append(pickled(form))
        summary = f"A worker raised {type(error).__name__}: {error}"
        if isinstance(error, SystemExit):
            code = "" if error.code is None else repr(error.code)
            summary = f"Its code called sys.exit({code}), which raises SystemExit."
        remote_traceback = "".join(traceback.format_exception(error))
        return cls(summary, str(error), remote_traceback, tuple(pickles))

    def exception(self) -> Exception:
        """The original exception if it can be rebuilt, with the actor's traceback as a note."""
        error = self._rebuilt() or ClusterError(self.summary)
        error.add_note(f"On a worker:\n{self.remote_traceback.rstrip()}")
        return error

    def _rebuilt(self) -> Exception | None:
        for content in self.pickles:
            with contextlib.suppress(Exception):
                form = unpickled(content)
                # Skip the constructor, since unpickling fails if it takes other arguments.
                error = form if isinstance(form, Exception) else form.__new__(form, self.message)
                if form is error and str(error) != self.message:
                    continue
                return error
        return None
