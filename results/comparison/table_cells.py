"""The name under which `sweep_runs` reads a column as text."""

from ...storage.tables.columns import texts

names_in = texts
