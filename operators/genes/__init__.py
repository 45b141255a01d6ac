"""Initialisation, crossover and mutation of linear genes."""
