"""A packet capture, followed while it grows."""
