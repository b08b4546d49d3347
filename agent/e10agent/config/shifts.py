"""Keys for the fab's calendar: its shifts, and the start of its work week."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from e10agent.config.base import Location, Mistake, OneOrMore, Section, Shorthand, written_like
from e10agent.config.hints import nearest
from e10agent.e10.shifts import MINUTES_A_DAY, OFF, WEEKDAYS, Shift
from e10agent.text import composed

ALL, ALWAYS = "all", "always"
# A shift can't have these names, because they have a meaning in periods or in `worked_shifts`.
_RESERVED = (OFF, ALL, ALWAYS, "shift", "week", "month", "quarter", "year", "today", "yesterday", "now")
_RANGE = re.compile(r"\s*[-–]\s*|\s+to\s+")


def plain(name: str) -> str:
    """Normalise the name of a shift or a period. Letter case is ignored, and space, `-` and `_` are equal."""
    return re.sub(r"[\s_-]+", " ", composed(name).casefold()).strip()


def weekday_of(text: str) -> int | None:
    word = plain(text)
    return next((n for n, name in enumerate(WEEKDAYS) if len(word) >= 3 and name.startswith(word)), None)


def _weekday(text: str) -> int:
    if (weekday := weekday_of(text)) is None:
        raise ValueError(f"{text[:60]!r} is not a day of the week; {nearest(text[:60].lower(), WEEKDAYS)}")
    return weekday


def _weekdays(value: object) -> tuple[int, ...]:
    """Parse `sat` or `mon-fri`."""
    first, *last = map(_weekday, _RANGE.split(str(value).strip(), maxsplit=1))
    return tuple((first + n) % 7 for n in range((last[0] - first) % 7 + 1 if last else 1))


def _minutes(value: object) -> int:
    found = re.fullmatch(r"(\d\d?):([0-5]\d)(:00)?", str(value).strip(), re.ASCII)
    if not found or (minutes := 60 * int(found[1]) + int(found[2])) > MINUTES_A_DAY:
        raise ValueError(f"{str(value)[:60]!r} is not a time of day; write one such as 06:00 or 18:30")
    return minutes


def _start(value: object) -> int:
    if (minutes := _minutes(value)) == MINUTES_A_DAY:
        raise ValueError("24:00 can only be an end; a start at midnight is 00:00")
    return minutes


def _week_start(value: object) -> tuple[int, int]:
    day, _, time = str(value).strip().partition(" ")
    return _weekday(day), _start(time) if time else 0


def _spelt_out(value: Any) -> Any:
    """Expand `06:00` or `06:00-14:00` to a mapping."""
    if isinstance(value, str):
        return dict(zip(("start", "end"), _RANGE.split(value.strip(), maxsplit=1), strict=False))
    return value


_Weekdays = Annotated[tuple[int, ...], PlainValidator(_weekdays), written_like("mon-fri", "sat")]


class ShiftHours(Section):
    start: Annotated[int, PlainValidator(_start)]
    end: Annotated[int, PlainValidator(_minutes)] | None = None
    """By default, the shift ends when the next shift starts."""
    days: Annotated[tuple[_Weekdays, ...], OneOrMore] = Field((tuple(range(7)),), min_length=1)
    """The days on which the shift starts. By default, every day."""

    @property
    def weekdays(self) -> set[int]:
        return {weekday for run in self.days for weekday in run}


Shifts = dict[str, Annotated[ShiftHours, Shorthand(_spelt_out)]]
WeekStart = Annotated[tuple[int, int], PlainValidator(_week_start), written_like("monday", "sunday 06:00")]


def week_of(shifts: Mapping[str, ShiftHours]) -> tuple[Shift, ...]:
    """Return a week's shifts in order. Refuse shifts that overlap, and names that are ambiguous."""
    taken = {*_RESERVED}
    for name in shifts:
        if not plain(name) or plain(name) in taken or weekday_of(name) is not None:
            raise Mistake(("shifts", name), "that name means something else in a period; choose another")
        taken.add(plain(name))
    week = [
        Shift(name, weekday, hours.start, _end(hours, weekday, shifts))
        for name, hours in shifts.items()
        for weekday in hours.weekdays
    ]
    week.sort(key=lambda shift: (shift.weekday, shift.start))
    for index, shift in enumerate(week):
        following = week[(index + 1) % len(week)]
        days = following.weekday - shift.weekday + 7 * (index + 1 == len(week))
        if shift.end > following.start + days * MINUTES_A_DAY:
            day = WEEKDAYS[following.weekday].capitalize()
            raise Mistake(("shifts", following.name), f"on {day} it starts before {shift.name!r} has ended")
    return tuple(week)


def check_worked(names: Sequence[str], shifts: Mapping[str, ShiftHours], place: Location) -> None:
    if tuple(map(plain, names)) != (ALWAYS,) and not shifts:
        raise Mistake(place, "the config has no `shifts`")
    known = {*map(plain, shifts), *((ALL, ALWAYS) if len(names) == 1 else ())}
    for index, name in enumerate(names):
        if plain(name) not in known:
            raise Mistake((*place, index), f"there is no shift {name[:60]!r}; {nearest(name[:60], shifts)}")


def worked(names: Sequence[str], shifts: Mapping[str, ShiftHours]) -> tuple[Shift, ...]:
    """Return the week's shifts that `worked_shifts` names. For `always`, return none."""
    wanted = set(map(plain, names)) - {ALWAYS}
    return tuple(one for one in (week_of(shifts) if wanted else ()) if wanted & {ALL, plain(one.name)})


def _end(hours: ShiftHours, weekday: int, shifts: Mapping[str, ShiftHours]) -> int:
    if hours.end is not None:
        return hours.end + MINUTES_A_DAY * (hours.end <= hours.start)
    # If the next day has no shifts, this shift ends where that day's first shift would have started.
    tomorrow = [one for one in shifts.values() if (weekday + 1) % 7 in one.weekdays]
    today = [one for one in shifts.values() if weekday in one.weekdays]
    starts = [one.start for one in today] + [one.start + MINUTES_A_DAY for one in tomorrow or today]
    return min(hours.start + MINUTES_A_DAY, *(start for start in starts if start > hours.start))
