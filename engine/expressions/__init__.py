"""Trees as formulas: simplification, text, LaTeX and SymPy."""
