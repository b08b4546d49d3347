"""Finds the tools in a capture, and gives their traffic to the GEM interpreter."""
