"""Regressors under a budget of CPU time, and the processes in which they fit."""
