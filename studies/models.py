"""Finding a model by its name."""

import functools
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from ..engine import InputError, Problem
from ..engine.errors import suggestion

ENTRY_POINTS = "evoray.models"


@dataclass(frozen=True)
class Model:
    """A problem or a baseline, as a name that any process can look up."""

    name: str

    @property
    def kind(self) -> Any:
        """The model's class."""
        known = installed_models()
        if self.name not in known:
            raise InputError(f"Unknown model {self.name!r}.{suggestion(self.name, known)}")
        return known[self.name].load()

    @property
    def evolved(self) -> bool:
        return issubclass(self.kind, Problem)


@functools.cache
def installed_models() -> dict[str, EntryPoint]:
    """The built-in models and those of installed plug-ins, by name."""
    return {point.name: point for point in entry_points(group=ENTRY_POINTS)}
