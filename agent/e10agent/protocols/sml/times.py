"""Finds the time at which a log line was written, and keeps the date for lines that have none."""

import contextlib
import re
from collections.abc import Iterator
from datetime import datetime, time, timedelta, tzinfo
from pathlib import PurePath

from e10agent.config.secs import LOG_TIME_DIRECTIVES
from e10agent.errors import BadEvent
from e10agent.protocols.secs.message import Stamp
from e10agent.text import counted
from e10agent.times import MINUTE, RepeatedHour, from_datetime

# Year first, which can't be misread. Any other order needs `log_time_format`.
_DATE = r"(?<!\d)((?:19|20)\d\d)(?:[-/._年](\d\d?)[-/._月](\d\d?)日?|(\d\d)(\d\d))"
_MORNING, _AFTERNOON = "上午|午前|오전", "下午|午後|오후"
_HALF = re.compile(rf"\s?([AaPp]\.?\s?[Mm]\b|{_MORNING}|{_AFTERNOON})", re.ASCII)
_TIME = (
    rf"(?:({_MORNING}|{_AFTERNOON})\s?)?(\d\d?):(\d\d):(\d\d)(?:[.,:](\d{{1,9}}))?"
    rf"(?:{_HALF.pattern})?(?:\s?(Z\b|[+-]\d\d:?\d\d\b))?"
)
# With no colons, only its place at the line's start tells a time from a lot's number.
_PACKED = re.compile(
    rf"\W?{_DATE}[\sT_:-]?()([01]\d|2[0-3])[.-]?([0-5]\d)[.-]?([0-5]\d)(?:[.,:]?(\d{{1,9}}))?()(Z)?(?![^\W_])",
    re.ASCII,
)
_YEAR_FIRST = re.compile(rf"{_DATE}[\sT_,;|\[\]-]{{1,4}}{_TIME}", re.ASCII)
_TIME_ALONE = re.compile(rf"(?<!\d)(?<!\d:){_TIME}(?!\d|:\w\w:)", re.ASCII)
_DATE_ALONE = re.compile(
    rf"\W*(?:(?:date|day|log|file|opened|started|created|new|on|for)\W+)*{_DATE}\W*", re.ASCII | re.IGNORECASE
)
_DATE_IN_NAME = re.compile(rf"{_DATE}(?:\d\d){{0,3}}(?!\d)", re.ASCII)
_OTHER_DATE = re.compile(
    r"(?<![\d.])\d\d?([-/.])\d\d?(?:\1\d{2,4})?[\s,|\[\]T_-]+$|\d\d?/\d\d?/\d\d|"
    r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+\d",
    re.IGNORECASE,
)
# What loggers put before a line's time. After other words, it may be a recipe's or a timer's.
_LOGGER_WORDS = re.compile(
    r"\[[^\[\]]*\]|\W|\b(?:info|debug|trace|warn|warning|error|sen[dt]|recv|received?|[rt]x|in|out|at|"
    r"time|timestamp|[he])\b",
    re.IGNORECASE,
)
_TIMER = re.compile(r"(?:elapsed|duration|timeout|took|\bT\d)\W*$", re.IGNORECASE)
_SEARCHED_CHARACTERS = 120
# Threads write out of order, and summer time ends. A time that goes back further is the next day's.
_DISORDER, _STEP_BACK = timedelta(minutes=1), timedelta(minutes=65)
_LONGEST_BUFFERING = timedelta(minutes=10)
_DAY = timedelta(days=1)


class LogTimes:
    def __init__(self, layout: str | None, zone: tzinfo) -> None:
        self._layout, self._zone = layout, zone
        self._pattern = _YEAR_FIRST
        if layout:
            pattern = re.sub("%(.)", lambda directive: LOG_TIME_DIRECTIVES[directive[1]], re.escape(layout))
            self._pattern = re.compile(rf"(?<!\d){pattern}", re.ASCII)
        # A line with no date has the first such time of day from here on.
        self.earliest: datetime | None = None
        self._is_dated_by_name = False
        self._has_used_a_name = False
        self._midnights = 0

    def begin_file(self, name: str) -> None:
        """The date in a file's name, or in its folders', holds until a line has one."""
        if day := date_in_name(name):
            self.earliest, self._is_dated_by_name = day, True

    def find(self, line: str, header_at: int | None) -> Stamp | None:
        """`header_at` is where the line names a message, if it does."""
        line = line[:_SEARCHED_CHARACTERS]
        try:
            if found := (None if self._layout else _PACKED.match(line)) or self._pattern.search(line):
                return self._dated(found, header_at)
            if found := _TIME_ALONE.search(line):
                return self._undated(found, is_header=header_at is not None)
        except (ValueError, OverflowError):
            assert found
            return Stamp(line[: found.end()], None, f"the log's time {found[0]!r} is not a date and time")
        if date := _DATE_ALONE.fullmatch(line):
            with contextlib.suppress(ValueError):
                self.earliest, self._is_dated_by_name = _midnight(date), False
        return None

    def read(self, stamp: Stamp | None, previous: int) -> int | None:
        """A log runs forward, so the time before this one tells which of a repeated hour is meant."""
        if stamp and stamp.problem:
            raise BadEvent(stamp.problem)
        try:
            return from_datetime(stamp.moment, self._zone) if stamp and stamp.moment else None
        except RepeatedHour as both:
            return both.earlier if both.earlier >= previous - MINUTE else both.later

    def assumptions(self) -> Iterator[str]:
        if self._has_used_a_name:
            yield "lines with no date took it from the file's name"
        if self._midnights:
            yield (
                f"lines with no date were taken to pass midnight {counted(self._midnights, 'time')}, "
                "where their times go back; a whole day with no line would not show"
            )

    def _dated(self, found: re.Match[str], header_at: int | None) -> Stamp:
        if self._layout:
            moment = datetime.strptime(found[0], self._layout)
            if "%p" not in self._layout and (half := _HALF.match(found.string, found.end())):
                moment = moment.replace(hour=_hour(moment.hour, half[1]))
        else:
            moment = datetime.combine(_midnight(found), _time_of_day(*found.groups("")[5:]))
        # A logger that writes in batches puts its own time before that of the batch's first message.
        if header_at and (own := _TIME_ALONE.search(found.string, found.end(), header_at)):
            with contextlib.suppress(ValueError):
                earlier = _next(_time_of_day(*own.groups("")), moment - _LONGEST_BUFFERING)
                moment = earlier if earlier.replace(tzinfo=moment.tzinfo) <= moment else moment
        self.earliest, self._is_dated_by_name = _earliest_after(moment), False
        return Stamp(found.string[: found.end()], moment)

    def _undated(self, found: re.Match[str], *, is_header: bool) -> Stamp | None:
        lead, text = found.string[: found.start()], found.string[: found.end()]
        if _OTHER_DATE.search(lead):
            return Stamp(text, None)
        if _TIMER.search(lead) or not (is_header or not _LOGGER_WORDS.sub("", lead)):
            return None
        if self.earliest is None:
            return Stamp(text, None)
        moment = _next(_time_of_day(*found.groups("")), self.earliest)
        self._midnights += moment.date() > (self.earliest + _DISORDER).date()
        self._has_used_a_name |= self._is_dated_by_name
        self.earliest = _earliest_after(moment)
        return Stamp(text, moment)


def date_in_name(name: str) -> datetime | None:
    path = PurePath(name)
    for part in (path.name, path.parent.name, "-".join(path.parent.parts[-3:])):
        for date in _DATE_IN_NAME.finditer(part):
            with contextlib.suppress(ValueError):
                return _midnight(date)
    return None


def _midnight(found: re.Match[str]) -> datetime:
    year, month, day, packed_month, packed_day = found.groups()[:5]
    return datetime(int(year), int(month or packed_month), int(day or packed_day))


def _time_of_day(lead: str, hour: str, minute: str, second: str, fraction: str, half: str, zone: str) -> time:
    return time.fromisoformat(f"{_hour(int(hour), lead or half):02}:{minute}:{second}.{fraction or 0}{zone}")


def _hour(hour: int, half: str) -> int:
    return hour % 12 + 12 * (half[0] in "Pp" or half in _AFTERNOON) if half and hour <= 12 else hour


def _earliest_after(moment: datetime) -> datetime:
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return min(max(moment - _STEP_BACK, midnight), moment - _DISORDER)


def _next(of_day: time, earliest: datetime) -> datetime:
    moment = datetime.combine(earliest, of_day, of_day.tzinfo or earliest.tzinfo)
    return moment if of_day.replace(tzinfo=None) >= earliest.time() else moment + _DAY
