"""Decides which states are known, during and after a time in which the agent was away."""
