"""Comparing models over data sets: ranks and their tests, skill, seeds and climate."""
