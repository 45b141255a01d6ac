"""Initialisation, crossover and mutation of trees."""
