"""Pricing a contract from a station's record, by past years or with any model, and backtests."""
