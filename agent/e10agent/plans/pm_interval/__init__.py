"""`plan pm-interval`."""
