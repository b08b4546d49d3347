"""Follows files that another program writes and rotates, such as logs and captures."""
