"""MCRP: a Markov chain of wet and dry days, with a random amount of rain on the wet ones."""

from .model import MCRP as MCRP
