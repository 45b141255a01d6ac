"""Base classes of the pydantic models that hold settings and fitted parameters."""

from abc import abstractmethod
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field

Weight = Annotated[float, Field(ge=-1e6, le=1e6)]


class FrozenModel(BaseModel):
    """It cannot be changed. Unknown keys are ignored, so it can be read from a larger document."""

    model_config = ConfigDict(frozen=True)


class StrictModel(FrozenModel):
    """It cannot be changed, and refuses unknown keys."""

    model_config = ConfigDict(extra="forbid")


class StorableModel(FrozenModel):
    """A forecaster that is stored as its fields."""

    @abstractmethod
    def formulas(self) -> list[str]:
        """The fitted model as text."""

    def stored(self) -> dict[str, Any]:
        """The model for `model.json`. `formulas` is only for people to read."""
        return {"formulas": self.formulas(), **self.model_dump(mode="json")}

    @classmethod
    def load(cls, stored: Any) -> Self:
        """Rebuild a model from `stored()`. Raises `ValueError` on a damaged one."""
        return cls.model_validate(stored)
