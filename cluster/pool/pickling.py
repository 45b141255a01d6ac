"""Pickles of functions, classes and exceptions, for the way between processes only."""

from typing import Any


def pickled(value: object) -> bytes:
    """`value` as bytes. What a worker could not import, such as a lambda, goes in whole."""
    from ray.cloudpickle.cloudpickle import dumps

    return dumps(value)


def unpickled(message: bytes) -> Any:
    """The value that `pickled` was given."""
    from ray import cloudpickle

    return cloudpickle.loads(message)
