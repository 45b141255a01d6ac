"""Pools of Ray actors that replace a lost actor and retry its tasks."""
