"""Trees as formulas: simplification, rounding of constants, text, LaTeX and SymPy.

An expression is a tree of built-in primitives as nested tuples, which is evaluated in float64.
"""
