"""Finished packet captures."""
