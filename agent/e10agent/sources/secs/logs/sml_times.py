"""Finds the time at which a log line was written."""

import re
from datetime import datetime, tzinfo

from e10agent.config.secs import LOG_TIME_DIRECTIVES
from e10agent.errors import BadEvent
from e10agent.times import MINUTE, RepeatedHour, from_datetime

# Year first, which can't be misread. Any other order needs `log_time_format`.
_YEAR_FIRST = re.compile(
    r"(?<!\d)((?:19|20)\d\d)(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))[\sT_,;|\[\]-]{1,4}"
    r"(\d\d?):(\d\d):(\d\d)(?:[.,:](\d{1,9}))?(?:\s?([AP]M)\b)?(?:\s?(Z\b|[+-]\d\d:?\d\d\b))?",
    re.ASCII,
)
_SEARCHED_CHARACTERS = 120


class LogTimes:
    def __init__(self, layout: str | None, zone: tzinfo) -> None:
        self._layout, self._zone = layout, zone
        self._pattern = _YEAR_FIRST
        if layout:
            pattern = re.sub("%(.)", lambda directive: LOG_TIME_DIRECTIVES[directive[1]], re.escape(layout))
            self._pattern = re.compile(rf"(?<!\d){pattern}", re.ASCII)

    def find(self, line: str, before: int) -> re.Match[str] | None:
        return self._pattern.search(line, 0, min(before, _SEARCHED_CHARACTERS))

    def read(self, stamp: re.Match[str], previous: int) -> int:
        """A log runs forward, so the time before this one tells which of a repeated hour is meant."""
        try:
            moment = datetime.strptime(stamp[0], self._layout) if self._layout else _year_first(stamp)
        except ValueError:
            raise BadEvent(f"the log's time {stamp[0]!r} is not a date and time") from None
        try:
            return from_datetime(moment, self._zone)
        except RepeatedHour as both:
            return both.earlier if both.earlier >= previous - MINUTE else both.later


def _year_first(stamp: re.Match[str]) -> datetime:
    year, month, day, packed_month, packed_day, hour, minute, second, fraction, half, zone = stamp.groups("")
    hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
    date = f"{year}-{month or packed_month:0>2}-{day or packed_day:0>2}"
    return datetime.fromisoformat(f"{date}T{hours:02}:{minute}:{second}.{fraction or 0}{zone}")
