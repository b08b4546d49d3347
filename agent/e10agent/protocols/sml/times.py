"""Finds the time at which each line of a log was written.

Many logs give only a time of day on most lines. So `LogTimes` keeps `earliest`, the earliest moment at which
the next line can have been written. A line without a date gets the first date that puts it at or after
`earliest`. Each line with a time then moves `earliest` to 65 minutes before that time, because threads write
out of order and summer time ends. It is not moved back over midnight by more than a minute.

For example, a file `host-2026-01-05.log` has these lines:

    23:59:58 S6F11 W    is on 5 January, from the file's name. `earliest` becomes 22:54:58.
    23:59:57 S6F12      is after `earliest`, so it is on 5 January too.
    00:00:03 S6F11 W    would be before `earliest` on 5 January, so it is on 6 January.
"""

import contextlib
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo

from e10agent.errors import BadEvent
from e10agent.protocols.dates import stamps
from e10agent.protocols.dates.layouts import SEARCHED_CHARACTERS, Layout
from e10agent.protocols.secs.message import Stamp
from e10agent.text import counted
from e10agent.times import MINUTE, RepeatedHour, from_datetime

# What loggers put before a line's time. A time behind other words may belong to a recipe or a timer.
_LOGGER_WORDS = re.compile(
    r"\[[^\[\]]*\]|\W|\b(?:info|debug|trace|warn|warning|error|sen[dt]|recv|received?|[rt]x|in|out|at|"
    r"time|timestamp|[he])\b",
    re.IGNORECASE,
)
_TIMER = re.compile(r"(?:elapsed|duration|timeout|took|\bT\d)\W*$", re.IGNORECASE)
_DISORDER, _STEP_BACK = timedelta(minutes=1), timedelta(minutes=65)
_LONGEST_BUFFERING = timedelta(minutes=10)
_DAY = timedelta(days=1)


class LogTimes:
    def __init__(self, layout: str | None, zone: tzinfo) -> None:
        self._zone = zone
        own = Layout(layout) if layout else None
        self._find_in_line = own.find_in_line if own else stamps.find_in_line
        self._moment_in = own.moment_in if own else stamps.moment_in
        self.earliest: datetime | None = None
        self._is_dated_by_name = False
        self._has_used_a_name = False
        self._midnights = 0

    def begin_file(self, name: str) -> None:
        """Use the date in the file's path until a line has a date."""
        if day := stamps.date_in_name(name):
            self.earliest, self._is_dated_by_name = day, True

    def find(self, line: str, header_at: int | None) -> Stamp | None:
        """`header_at` is the position of a message's name in the line, if it has one."""
        line = line[:SEARCHED_CHARACTERS]
        try:
            if found := self._find_in_line(line):
                return self._dated(found, header_at)
            if found := stamps.TIME_ALONE.search(line):
                return self._undated(found, is_header=header_at is not None)
        except (ValueError, OverflowError):
            assert found
            return Stamp(line[: found.end()], None, f"the log's time {found[0]!r} is not a date and time")
        if day := stamps.date_of_line(line):
            self.earliest, self._is_dated_by_name = day, False
        return None

    def read(self, stamp: Stamp | None, previous: int) -> int | None:
        """Convert a stamp to UTC. In an hour that happened twice, take the first that follows `previous`."""
        if stamp and stamp.problem:
            raise BadEvent(stamp.problem)
        try:
            return from_datetime(stamp.moment, self._zone) if stamp and stamp.moment else None
        except RepeatedHour as both:
            return both.earlier if both.earlier >= previous - MINUTE else both.later

    def assumptions(self) -> Iterator[str]:
        if self._has_used_a_name:
            yield "for lines with no date, the date was taken from the file's name"
        if self._midnights:
            yield (
                f"lines with no date were taken to pass midnight {counted(self._midnights, 'time')}, "
                "because their times go back; a whole day without any line would not be noticed"
            )

    def _dated(self, found: re.Match[str], header_at: int | None) -> Stamp:
        moment = self._moment_in(found)
        # A logger that writes in batches puts its own time in front of the time of the batch's first message.
        if header_at and (own := stamps.TIME_ALONE.search(found.string, found.end(), header_at)):
            with contextlib.suppress(ValueError):
                earlier = _next(stamps.time_in(own), moment - _LONGEST_BUFFERING)
                moment = earlier if earlier.replace(tzinfo=moment.tzinfo) <= moment else moment
        self.earliest, self._is_dated_by_name = _earliest_after(moment), False
        return Stamp(found.string[: found.end()], moment)

    def _undated(self, found: re.Match[str], *, is_header: bool) -> Stamp | None:
        before, text = found.string[: found.start()], found.string[: found.end()]
        if stamps.DATE_IN_OTHER_ORDER.search(before):
            return Stamp(text, None)
        if _TIMER.search(before) or not (is_header or not _LOGGER_WORDS.sub("", before)):
            return None
        if self.earliest is None:
            return Stamp(text, None)
        moment = _next(stamps.time_in(found), self.earliest)
        self._midnights += moment.date() > (self.earliest + _DISORDER).date()
        self._has_used_a_name |= self._is_dated_by_name
        self.earliest = _earliest_after(moment)
        return Stamp(text, moment)


def _earliest_after(moment: datetime) -> datetime:
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return min(max(moment - _STEP_BACK, midnight), moment - _DISORDER)


def _next(of_day: time, earliest: datetime) -> datetime:
    """Return the first moment at or after `earliest` that has this time of day."""
    moment = datetime.combine(earliest, of_day, of_day.tzinfo or earliest.tzinfo)
    return moment if of_day.replace(tzinfo=None) >= earliest.time() else moment + _DAY
