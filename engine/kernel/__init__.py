"""Compiled evaluation of trees on the columns of a table."""
