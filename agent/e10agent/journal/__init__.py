"""The SQLite journal, from which everything that the agent shows is derived.

Start with `gate.py` for writing, and `reading.py` for reading. Three terms are used throughout:

- A row's `seq` is its place in the arrival order.
- An import's `batch` is the `seq` at which it began. All of its rows carry that number.
- A *revision* is a correction that changes how earlier rows are read, such as a rename or an undo.
"""
