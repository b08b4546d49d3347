"""The E10 counting rules: states, events, timelines and sums. This package does no I/O and reads no clock.

Start with `timeline.py`, which shows how the other modules fit together.
"""
