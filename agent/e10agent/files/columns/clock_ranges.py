"""Finds a column that has both the start and the end of a row, as in `08:00-08:30`."""

from datetime import timedelta

from e10agent.files.clock import time_of_day
from e10agent.files.columns import hints
from e10agent.files.columns.sample import DATED, Column, Holds, Sample
from e10agent.protocols.dates.times_of_day import clock_range


def range_column(sample: Sample) -> Column | None:
    """Return the column of ranges, unless another column says when a row starts or ends."""
    time = sample.recognised("time")
    if not sample.lacks("end") or time is not sample.at("time"):
        return None
    if time and time.holds is not Holds.DATES:
        return time if _holds_ranges(time) else None
    found = sample.free(Holds.TEXT, Holds.TIMES_OF_DAY, Holds.DATES_AND_TIMES)
    clocks = [column for column in found if column.holds is not Holds.TEXT or _holds_ranges(column)]
    return clocks[0] if len(clocks) == 1 and _holds_ranges(clocks[0]) else None


def date_beside(sample: Sample) -> Column | None:
    dated = (sample.at("date"), sample.at("time"), *sample.free(*DATED))
    return next((column for column in dated if column and column.holds in DATED), None)


def are_fixed_periods(column: Column) -> bool:
    """Whether the ranges are hours or shifts in which stops happened, and not the stops themselves."""
    widths = set()
    for found in filter(None, map(clock_range, column.cells)):
        start, end = map(time_of_day, found)
        if start and end:
            widths.add((end[0] - start[0]) % timedelta(1))
    return len(widths) == 1 or hints.CLERICAL.occur_in(column.title)


def _holds_ranges(column: Column) -> bool:
    """`08:00-05:00` may also be a time with its offset from UTC. An offset is nearly the same in all rows."""
    ends = [found[1] for found in map(clock_range, column.cells) if found]
    are_offsets = len(set(ends)) < 3 and all(end < "12" and end.endswith(":00") for end in ends)
    return 2 * len(ends) > column.values.total() and not are_offsets
