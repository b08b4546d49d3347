"""Decides when a row ends, if its start, end and duration disagree or its end has no date."""

from datetime import datetime, timedelta
from enum import Enum

from e10agent.errors import BadEvent
from e10agent.times import DAY, HOUR, MINUTE

_MICROSECOND = timedelta(microseconds=1)
_HALF_A_DAY = 12 * HOUR


class Remark(Enum):
    """The notes that a report prints about such rows."""

    NEXT_DAY = "the end is earlier in the day than the start, and was taken to be on the next day"
    LONG_NIGHT = (
        "the end is earlier in the day than the start, and on the next day it makes a stop of over 12 h; "
        "check that the two are not mistyped or swapped"
    )
    SWAPPED = "the start and the end are swapped, as the duration shows, so they were swapped back"
    TWELVE_HOURS = "the end is 12 h out, as the duration shows, so it was corrected"
    DISAGREES = "the duration is not the time from start to end, and was left out"
    NO_LENGTH = (
        "no end or length is given; each counts as a stop of no length, so MTTR and downtime are too low"
    )
    NO_STOP = "there is no length, or it is zero, so they count as no stop"


def agrees(span: int, length: int, unit: int | None) -> bool:
    """Whether the time from start to end is the duration, allowing for the rounding of both."""
    digit = 0 if not unit or unit > HOUR else unit if length % unit == 0 else unit // 10
    return abs(span - length) <= max(min(2 * MINUTE, max(span, MINUTE)), digit / 2, length / 20)


def settled_end(
    start: datetime, end: datetime, length: int | None, unit: int | None, *, has_date: bool
) -> tuple[datetime, Remark | None]:
    """Return the row's true end, and a remark if it needs one.

    An end with no date is passed in on the start's day. For example, 23:00 to 01:00 is moved to end on the
    next day. If the duration shows that start and end are swapped, the caller has to swap them back.
    """
    if (start.tzinfo is None) != (end.tzinfo is None):
        span = (end.replace(tzinfo=None) - start.replace(tzinfo=None)) // _MICROSECOND
    else:
        span = (end - start) // _MICROSECOND
    days = int(span < 0 and not has_date)
    if length:
        days_later = 0 if has_date else max(days, round((length - span) / DAY))
        if span + days_later * DAY >= 0 and agrees(span + days_later * DAY, length, unit):
            return end + timedelta(days_later), None
        if span < 0 and agrees(-span, length, unit):
            return end, Remark.SWAPPED
        if span < 0 <= span + _HALF_A_DAY and agrees(span + _HALF_A_DAY, length, unit):
            return end + timedelta(hours=12), Remark.TWELVE_HOURS
        if days and span > -_HALF_A_DAY:
            raise BadEvent(
                f"the row ends ({end:%X}) before it starts ({start:%X}), and its duration of "
                f"{timedelta(microseconds=length)} does not reach the next day"
            )
        return end + timedelta(days), Remark.DISAGREES
    if not days:
        return end, Remark.DISAGREES if length == 0 and not agrees(span, 0, unit) else None
    return end + timedelta(1), Remark.LONG_NIGHT if span > -_HALF_A_DAY else Remark.NEXT_DAY
