"""Sweeps: read a study, plan its runs, check them in a preflight, execute and store them."""
