"""Splitting data, fitting a model and scoring it, with a module for each kind of data."""
