"""Initialisation, crossover, mutation and local search (edits and constants) of trees."""
