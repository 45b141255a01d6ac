"""Sweeps: read a study, plan its runs, try them, execute them and store them."""
