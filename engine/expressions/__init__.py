"""Trees as formulas: simplification, rounding of constants, text, LaTeX and SymPy.

`notation` writes any tree as it stands. The other modules work on expressions, which are trees of
built-in primitives as nested tuples, evaluated in float64.
"""
