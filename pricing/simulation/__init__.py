"""Simulated paths of a contract's index, from any forecaster."""
