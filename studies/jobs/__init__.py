"""Sweeps that run on a cluster's head after their sender has gone."""
