"""The place at which a pickled estimator of the first release looks for its formulas' class."""

from ...engine.expressions.formula import Formula as Formula
