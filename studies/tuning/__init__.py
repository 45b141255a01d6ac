"""Tuning: iterated racing of settings that Optuna proposes, on days that no study tests."""
