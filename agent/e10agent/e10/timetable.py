"""The shifts that a tool works. What it does outside them may count as non-scheduled time (E10 5.10)."""

from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple
from zoneinfo import ZoneInfo

from e10agent.e10.shifts import OFF, Calendar, Shift, Turn
from e10agent.e10.states import State
from e10agent.times import DAY

UNWORKED_SHIFT = "unworked_shift"


class Timetable(NamedTuple):
    # By name, so that a snapshot can hold it.
    zone: str
    worked: tuple[Shift, ...]
    # The states that count as non-scheduled outside those shifts.
    idle: tuple[State, ...]

    def at(self, time: int) -> tuple[bool, int]:
        """Whether the tool is off shift, and a later time before which that does not change."""
        turn = next(turn for turn in _turns(self, time // DAY) if turn.end > time)
        return turn.name == OFF, turn.end


@lru_cache(maxsize=8192)
def _turns(timetable: Timetable, day: int) -> list[Turn]:
    """Those that touch one day of the epoch."""
    calendar = Calendar(ZoneInfo(timetable.zone), shifts=timetable.worked)
    return list(takewhile(lambda turn: turn.start < (day + 1) * DAY, calendar.turns(day * DAY)))
