"""Compiled evaluation of trees on a table's columns, with their errors and derivatives."""
