"""Reading users' TOML files, with repairs and advice for invalid ones, and writing TOML."""
