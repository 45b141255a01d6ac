"""The models that are not evolved, which an evolved one has to beat."""

from .climatology import Climatology, ClimatologySettings

__all__ = ["Climatology", "ClimatologySettings"]
