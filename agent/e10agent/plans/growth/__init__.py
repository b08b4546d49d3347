"""`plan growth`."""
