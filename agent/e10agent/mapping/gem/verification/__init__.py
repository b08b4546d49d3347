"""Checks the answers of a tool against its events."""
