"""Downloading NOAA's GHCN-Daily stations: the cities, the transfer, and the local copies."""
