"""Reads the periods and times that users name, for every page, route and command. It also splits periods."""

import re
from collections.abc import Iterator
from datetime import date, timedelta, tzinfo
from itertools import count, pairwise, takewhile
from typing import NamedTuple

from e10agent.config.hints import nearest
from e10agent.config.shifts import plain
from e10agent.e10.ledger import Period
from e10agent.e10.shifts import OFF, Calendar, Turn
from e10agent.errors import BadEvent, UserError
from e10agent.times import DAY, format_time, parse_duration, parse_time

MOST_PERIODS = 4000
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
# Each name has its unit, and how many of those units ago it is.
_CALENDAR_NAMES = {
    "today": ("day", 0),
    "yesterday": ("day", 1),
    **{
        f"{word} {unit}": (unit, ago)
        for unit in ("week", *_MONTHS)
        for ago, word in enumerate(("this", "last"))
    },
}
_AGO = re.compile(r"(?:(?:now\s*)?[-−]|(?:last|past)[\s_-]*)(\d.*)|(\d.*?)[\s_-]+ago")
_DATED = re.compile(r"(19[7-9]\d|2[01]\d\d)(?:-q([1-4])|-(\d\d)(?:-(\d\d))?)?", re.ASCII)
_NO_SHIFTS = "the config has no `shifts`; add them, as in `shifts: {day: 06:00, night: 18:00}`"


class Asked(NamedTuple):
    """The edges that a user gave. None is an open edge, and the end may be in the future."""

    start: int | None = None
    end: int | None = None
    # The period was named relative to the present, so it runs until now if it has no end.
    is_relative: bool = False

    def edges(self, now: int) -> tuple[int | None, int | None]:
        """Return the start and the end, or None for an open edge. The end is `now` at the latest."""
        return self.start, now if self.end is None and self.is_relative else self.end and min(self.end, now)

    def until(self, now: int, first: int, zone: tzinfo) -> Period:
        """Return the period. It starts at `first` if no start was given, and stops at `now` at the latest."""
        start = min(first, now) if self.start is None else self.start
        period = Period(start, now, True) if self.end is None or self.end > now else Period(start, self.end)
        if start > period.end:
            end = "in the future" if period.closed else f"after its end at {format_time(period.end, zone)}"
            raise UserError(f"the period would start at {format_time(start, zone)}, {end}")
        return period


def asked(
    calendar: Calendar,
    now: int,
    name: object,
    start: object,
    end: object,
    *,
    dashes: str = "",
    zone: tzinfo | None = None,
) -> Asked:
    """Read the values of `period`, `from` and `to`, any of which may be None.

    `dashes` is put before those names in messages. It is "--" for a command's flags.
    """
    if name is not None:
        if start is not None or end is not None:
            raise UserError(f"give either `{dashes}period`, or `{dashes}from` and `{dashes}to`")
        return _period_given(str(name), f"{dashes}period", calendar, now)
    named = _named(start, f"{dashes}from", calendar, now)
    if named and start == end:
        return named
    first, last = (
        None if text is None else time_given(text, dashes + edge, calendar, now, zone)
        for edge, text in (("from", start), ("to", end))
    )
    return Asked(first, last, named is not None)


def time_given(text: object, flag: str, calendar: Calendar, now: int, zone: tzinfo | None = None) -> int:
    """Read a time that a user typed, in `zone` or the calendar's zone. A period's name means its start."""
    if (named := _named(text, flag, calendar, now)) and named.start is not None:
        return named.start
    try:
        return parse_time(text, zone or calendar.zone)
    except BadEvent as error:
        is_word = isinstance(text, str) and not text.strip()[:1].isdigit()
        hint = f", nor a period's name; {_hint(str(text), calendar)}" if is_word else ""
        raise UserError(f"{flag}: {error}{hint}") from None


def period_names(calendar: Calendar) -> list[str]:
    """Return the names of periods that are words, such as `yesterday`, with the shortest period first."""
    shifts = dict.fromkeys(f"last {plain(shift.name)}" for shift in calendar.shifts)
    names = (*(("this shift", "last shift", *shifts) if shifts else ()), *_CALENDAR_NAMES)
    return [name.replace(" ", "-") for name in names]


def _hint(text: str, calendar: Calendar) -> str:
    otherwise = "write one such as yesterday, last-week, last-shift or -12h"
    return nearest(text[:60].lower(), period_names(calendar), otherwise)


def _period_given(text: str, flag: str, calendar: Calendar, now: int) -> Asked:
    spelling = text.strip().lower()
    if spelling == "all":
        return Asked(is_relative=True)
    if found := _named(text, flag, calendar, now) or _named(f"-{spelling}", flag, calendar, now):
        return found
    if dated := _DATED.fullmatch(spelling):
        year, quarter, month, day = dated.groups()
        unit = "day" if day else "month" if month else "quarter" if quarter else "year"
        try:
            first = date(int(year), 3 * int(quarter) - 2 if quarter else int(month or 1), int(day or 1))
        except ValueError:
            raise UserError(f"{flag}: there is no such date as {spelling}") from None
        return Asked(max(calendar.instant(first), 0), calendar.instant(_moved(first, unit, 1)))
    raise UserError(f"{flag}: {text[:60]!r} names no period; {_hint(text, calendar)}")


def _named(text: object, flag: str, calendar: Calendar, now: int) -> Asked | None:
    """Read a period that is named relative to the present. Return None for any other text."""
    if not isinstance(text, str) or len(text) > 200:
        return None
    name = re.sub(r"^previous ", "last ", re.sub(r"^current ", "this ", plain(text)))
    if name == "now":
        return Asked(now, None, True)
    if name in _CALENDAR_NAMES:
        unit, ago = _CALENDAR_NAMES[name]
        edges = _edges(now, unit, calendar, ago)
        return Asked(next(edges), next(edges), True)
    if ago_text := _AGO.fullmatch(text.strip().lower()):
        try:
            return Asked(max(now - parse_duration(ago_text[1] or ago_text[2]), 0), None, True)
        except ValueError:
            pass
    try:
        turn = _shift_named(name, calendar, now)
    except UserError as error:
        raise UserError(f"{flag}: {error}") from None
    return turn and Asked(turn.start, turn.end, True)


def _shift_named(name: str, calendar: Calendar, now: int) -> Turn | None:
    """Find a shift by name.

    `this night` is under way, `last night` is the latest that has ended, and `night` is the latest that has
    begun.
    """
    names = {plain(shift.name) for shift in calendar.shifts}
    which, _, wanted = name.partition(" ")
    if which not in ("this", "last") or name in names:
        which, wanted = "", name
    wanted = wanted if wanted in names else wanted.removesuffix(" shift")
    if not names and which and wanted in ("shift", "night"):
        raise UserError(_NO_SHIFTS)
    if wanted not in names and not (which and wanted == "shift"):
        return None
    begun = takewhile(lambda turn: turn.start <= now, calendar.turns(now - 16 * DAY))
    turns = [turn for turn in begun if turn.name != OFF and wanted in ("shift", plain(turn.name))]
    if which == "this" and turns[-1].end <= now:
        raise UserError(f"no such shift is under way; the latest is last-{wanted.replace(' ', '-')}")
    return turns[-2] if which == "last" and turns[-1].end > now else turns[-1]


def split(period: Period, unit: str, calendar: Calendar) -> list[Period]:
    """Split a period into shifts, days, weeks or months, by the local clock. The outer parts may be short."""
    if unit == "shift" and not calendar.shifts:
        raise UserError(_NO_SHIFTS)
    edges = [period.start]
    for edge in takewhile(lambda edge: edge < period.end, _edges(period.start, unit, calendar)):
        if edge > edges[-1]:
            edges.append(edge)
        if len(edges) > MOST_PERIODS:
            raise UserError(f"that is over {MOST_PERIODS:,} {unit}s; take a shorter period or a longer unit")
    return [*(Period(*pair) for pair in pairwise(edges)), period._replace(start=edges[-1])]


def _edges(time: int, unit: str, calendar: Calendar, ago: int = 0) -> Iterator[int]:
    """Yield the starts of units for ever, beginning `ago` units before the unit that contains `time`."""
    if unit == "shift":
        return (turn.start for turn in calendar.turns(time))
    day, minutes = calendar.day_of(time), 0
    if unit == "week":
        weekday, minutes = calendar.week_start
        day -= timedelta((day.weekday() - weekday) % 7)
        ago += calendar.instant(day, minutes) > time
    elif unit != "day":
        day = date(day.year, day.month - (day.month - 1) % _MONTHS[unit], 1)
    return (calendar.instant(_moved(day, unit, number), minutes) for number in count(-ago))


def _moved(day: date, unit: str, number: int) -> date:
    if unit not in _MONTHS:
        return day + timedelta(number * (7 if unit == "week" else 1))
    year, month = divmod(12 * day.year + day.month - 1 + number * _MONTHS[unit], 12)
    return date(year, month + 1, 1)
