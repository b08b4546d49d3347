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
    """A shift on one weekday. `start` and `end` are minutes on the clock from the midnight before
    its start."""

    name: str
    weekday: int
    start: int
    end: int


class Turn(NamedTuple):
    """A shift on one date, or the time between two shifts. Time between shifts is cut at midnight."""

    name: str
    # The date on which it starts.
    day: date
    start: int
    end: int


class Calendar(NamedTuple):
    zone: tzinfo = UTC
    # A weekday, and minutes from its midnight.
    week_start: tuple[int, int] = (0, 0)
    # In order through the week. No two overlap.
    shifts: tuple[Shift, ...] = ()

    def instant(self, day: date, minutes: int = 0) -> int:
        """Return the instant of a local time.

        If the clocks skip that time, it is the instant of the change. If they repeat it, it is the first of
        the two.
        """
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
        """Yield the turn that contains `time` and all later turns, with no gap and no end."""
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
