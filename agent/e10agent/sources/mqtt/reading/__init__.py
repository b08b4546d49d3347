"""Reads the message of a tool, and passes on its events, its will or its loss."""
