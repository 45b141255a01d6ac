"""Measurements of speed and memory. Run one from the checkout: `python -m benchmarks.dgp_speed`."""
