"""Distributions of a contract's index, and how they are fitted."""
