"""Pickles of functions, classes and exceptions. They pass between processes, never into files."""

from typing import Any


def pickled(value: object) -> bytes:
    """`value` as bytes. What a worker could not import, such as a lambda, is pickled by value."""
    from ray.cloudpickle.cloudpickle import dumps

    return dumps(value)


def unpickled(message: bytes) -> Any:
    """The value that `pickled` was given."""
    from ray import cloudpickle

    return cloudpickle.loads(message)
