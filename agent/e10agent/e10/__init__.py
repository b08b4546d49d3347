"""The E10 core: states, events, timelines and sums. No I/O, no clock."""
