"""How long work tells its caller where it stands."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

COMPILING = "Compiling what this model needs for this machine. Later runs reuse it."


class Progress:
    """Hears of a run's or a sweep's progress. This one keeps it to itself: subclass it."""

    def note(self, text: str) -> None:
        """Something that the user should know, as a sentence."""

    def advance(self, done: int, total: int, unit: str, detail: str) -> None:
        """`done` of `total` generations or runs, as `unit` says, are finished."""


@contextmanager
def forwarding_log(progress: Progress) -> Iterator[None]:
    """Pass on what the engine logs, such as how a plug-in's primitives will run."""
    logger, handler = logging.getLogger("evoray.engine"), logging.Handler()
    handler.emit = lambda record: progress.note(record.getMessage())
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
