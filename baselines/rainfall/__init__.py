"""The statistical baseline models of rainfall."""
