"""Snapshots: a cache of the daemon's history, which makes a restart quick. It may be deleted at any time.

`packing.py` turns the history's objects into bytes, and `file.py` writes those to a file and checks them.
"""
