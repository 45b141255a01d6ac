"""Contracts, distributions of their indices, and valuation.

A distribution comes from past years or from any fitted forecaster. Nothing here knows a model.
"""

from .book import Position
from .book import read_book as read_book
from .contract import CME as CME
from .contract import Contract

__all__ = ["Contract", "Position"]
