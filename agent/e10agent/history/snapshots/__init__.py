"""Snapshots: a cache of the history, which may be deleted at any time."""
