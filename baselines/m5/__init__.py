"""M5' model trees and M5 rules, two rivals of the rainfall papers."""

from .models import M5P, M5R
from .settings import M5Settings

__all__ = ["M5P", "M5R", "M5Settings"]
