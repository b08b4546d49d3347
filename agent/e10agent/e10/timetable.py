"""The shifts that a tool works. Outside them, some states count as non-scheduled time (E10 5.10)."""

from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple
from zoneinfo import ZoneInfo

from e10agent.e10.shifts import OFF, Calendar, Shift, Turn
from e10agent.e10.states import State
from e10agent.times import DAY

UNWORKED_SHIFT = "unworked_shift"


class Timetable(NamedTuple):
    # The time zone is kept by its name, so that a snapshot can hold it.
    zone: str
    worked: tuple[Shift, ...]
    # The states that count as non-scheduled outside those shifts.
    idle: tuple[State, ...]

    def at(self, time: int) -> tuple[bool, int]:
        """Return whether the tool is off shift at `time`, and the earliest time at which that can change."""
        turn = next(turn for turn in _turns(self, time // DAY) if turn.end > time)
        return turn.name == OFF, turn.end


@lru_cache(maxsize=8192)
def _turns(timetable: Timetable, day: int) -> list[Turn]:
    """Return the turns that overlap one UTC day. `day` counts from 1970."""
    calendar = Calendar(ZoneInfo(timetable.zone), shifts=timetable.worked)
    return list(takewhile(lambda turn: turn.start < (day + 1) * DAY, calendar.turns(day * DAY)))
