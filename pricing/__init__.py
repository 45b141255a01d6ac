"""Contracts, and their value under a distribution of the index, whoever made that."""

from .book import Position, read_book
from .contract import Contract
from .presets import CME

__all__ = ["CME", "Contract", "Position", "read_book"]
