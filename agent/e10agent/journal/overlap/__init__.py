"""Compares an import with the rows that the database already has for the same time.

The comparison of one tool has three steps, and only the first reads the database:

1. `comparing.py` reads the tool's stored rows, and finds the exact copies among the file's rows. It keeps
   a `Stored` (`stored.py`) for each entity.
2. `judging.py` gives each row of the file a verdict, and lists the stored rows that the file contradicts. It
   uses `instants.py` and `clashes.py`, and changes nothing.
3. `outcome.py` turns the verdicts into the events to store and the counts to report. With `--fill`, it uses
   `filling.py`.

`journal/importing.py` then stores the outcome, or refuses the import with a message from `refusal.py`.
"""
