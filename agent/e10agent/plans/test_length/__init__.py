"""`plan test-length`. Its model is `stats/bounds.py`."""
