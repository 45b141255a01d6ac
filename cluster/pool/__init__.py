"""Pools of Ray actors that survive the loss of their members."""
