"""Bytes, JSON, TOML and tables, in and out. It knows nothing of evolution or weather."""
