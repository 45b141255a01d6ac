"""Exact recovery of known formulas: the formulas, their sets, and the rule that judges a fit."""
