"""Reads dates and times of day in the ways that people and loggers spell them.

`days` reads a date, and `times_of_day` reads a time. `stamps` finds the two in a table's cell or in a log's
line. `layouts` is for dates that the user describes with a `strptime` format.

A table's cell holds nothing but the time, so many spellings are safe to accept there. A log's line also holds
lot numbers, versions and timers, so only spellings that can't be mistaken for those are searched in it.
"""
