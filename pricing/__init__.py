"""Contracts, and their value under a distribution of the index, whoever made that."""

from .book import Position
from .book import read_book as read_book
from .contract import Contract
from .presets import CME as CME

__all__ = ["Contract", "Position"]
