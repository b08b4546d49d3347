"""The fab's calendar: its days, work weeks and shifts, on the local clock."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import NamedTuple

from e10agent.times import SECOND, to_datetime

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MINUTES_A_DAY = 24 * 60
# The name of the time that no shift covers.
OFF = "off"


class Shift(NamedTuple):
    """One weekday's. Both edges are minutes on the clock from the midnight before its start."""

    name: str
    weekday: int
    start: int
    end: int


class Turn(NamedTuple):
    """One shift on one date; or time between shifts, up to midnight."""

    name: str
    # On which it starts.
    day: date
    start: int
    end: int


class Calendar(NamedTuple):
    zone: tzinfo = UTC
    # A weekday, and minutes from its midnight.
    week_start: tuple[int, int] = (0, 0)
    # In order through the week. None overlaps another.
    shifts: tuple[Shift, ...] = ()

    def instant(self, day: date, minutes: int = 0) -> int:
        """Where the clocks skip that time, the instant of the change; where they repeat it, the first."""
        local = datetime(day.year, day.month, day.day, tzinfo=self.zone) + timedelta(minutes=minutes)
        first, second = (round(local.replace(fold=fold).timestamp()) for fold in (0, 1))
        if first > second:
            first = second + bisect_left(
                range(second, first),
                local.replace(tzinfo=None),
                key=lambda time: to_datetime(time * SECOND, self.zone).replace(tzinfo=None),
            )
        return first * SECOND

    def day_of(self, time: int) -> date:
        return to_datetime(time, self.zone).date()

    def turns(self, time: int) -> Iterator[Turn]:
        """From the one that has `time` on, without a gap and without end."""
        return (
            turn
            for turn in self._turns_from(self.day_of(time) - timedelta(2))
            if turn.end > max(time, turn.start)
        )

    def _turns_from(self, day: date) -> Iterator[Turn]:
        reached = self.instant(day)
        while True:
            for shift in self.shifts:
                if shift.weekday == day.weekday():
                    start = self.instant(day, shift.start)
                    yield Turn(OFF, day, reached, start)
                    reached = self.instant(day, shift.end)
                    yield Turn(shift.name, day, start, reached)
            midnight = self.instant(day, MINUTES_A_DAY)
            yield Turn(OFF, day, reached, midnight)
            day, reached = day + timedelta(1), max(reached, midnight)
