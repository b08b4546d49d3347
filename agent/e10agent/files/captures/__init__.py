"""Reads finished packet captures."""
