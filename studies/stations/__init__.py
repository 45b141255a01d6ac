"""Stations as users name them, in options and in files, and what their records hold."""
