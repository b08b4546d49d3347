"""Reads and writes times and durations. Both are whole microseconds, and times count from 1970 UTC.

The forms here are those that programs send. `protocols.dates` reads the ones that people and loggers write.
"""

import math
import re
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal

from e10agent.errors import BadEvent

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BARE_EPOCH = _EPOCH.replace(tzinfo=None)
_MICROSECOND = timedelta(microseconds=1)
_YEAR_2200 = 7_258_118_400 * SECOND
_NUMBER = re.compile(r"\d{1,22}(\.\d{0,30})?", re.ASCII)
# As an epoch, `--from 2026` would be a time on 1 January 1970.
_YEAR_OR_MONTH = re.compile(r"(199|20\d)\d(-?(0[1-9]|1[0-2]))?", re.ASCII)
_DURATION_PART = re.compile(r"(\d+(?:\.\d*)?|\.\d+)\s*([a-zµ]+)\s*", re.ASCII)
_UNITS = {
    name: size
    for size, names in {
        1: "us µs",
        1000: "ms",
        SECOND: "s sec secs second seconds",
        MINUTE: "m min mins minute minutes",
        HOUR: "h hr hrs hour hours",
        DAY: "d day days",
        7 * DAY: "w wk week weeks",
        365 * DAY: "y yr year years",
    }.items()
    for name in names.split()
}
# The directives that a `log_time_format` may have, and the pattern of the text that each stands for.
LOG_TIME_DIRECTIVES = {
    "Y": r"\d{4}",
    "f": r"\d{1,6}",
    "b": "[A-Za-z]{3}",
    "a": "[A-Za-z]{3}",
    "p": "[AaPp][Mm]",
    "z": r"(?:Z|[+-]\d\d:?\d\d)",
} | dict.fromkeys("ymdHIMS", r"\d\d?")


class RepeatedHour(BadEvent):
    """A local time that happened twice, because the clocks went back."""

    def __init__(self, local: datetime, zone: tzinfo, earlier: int, later: int) -> None:
        super().__init__(
            f"{local} happened twice in {zone}, when the clocks went back; "
            "give the time an offset, or check `timezone`"
        )
        self.earlier = earlier
        self.later = later


def parse_time(value: object, zone: tzinfo) -> int:
    """Read ISO 8601, an epoch in s, ms, µs or ns, or a SECS clock string."""
    if isinstance(value, str):
        if value[4:5] == "-":
            # Plain ISO 8601, which most times are, needs none of the checks below.
            try:
                return from_datetime(datetime.fromisoformat(value), zone)
            except ValueError:
                pass
        text = value.strip()
        if len(text) < 8 and _YEAR_OR_MONTH.fullmatch(text):
            raise BadEvent(f"time {text!r} has no day; write a whole date, such as {text[:4]}-01-31")
        if _NUMBER.fullmatch(text):
            clock = _digit_clock(text)
            return from_datetime(clock, zone) if clock else _from_epoch(Decimal(text))
        try:
            moment = datetime.fromisoformat(text.upper().removesuffix("UTC").rstrip() + _utc_mark(text))
        except ValueError:
            forms = "ISO 8601, an epoch or a SECS clock; write it like 2026-01-31 14:00"
            raise BadEvent(f"time {text[:60]!r} is not {forms}") from None
        return from_datetime(moment, zone)
    if isinstance(value, datetime):
        return from_datetime(value, zone)
    if isinstance(value, int) and not isinstance(value, bool):
        # A number of 16 digits is an epoch in microseconds. One of 8, 12 or 14 digits may be a SECS clock.
        clock = _digit_clock(str(value)) if 0 < value < 10**14 else None
        return from_datetime(clock, zone) if clock else _from_epoch(value)
    if isinstance(value, float) and math.isfinite(value):
        return parse_time(int(value), zone) if value.is_integer() else _from_epoch(Decimal(repr(value)))
    raise BadEvent(f"time {repr(value)[:60]} is neither text nor a number")


def _utc_mark(text: str) -> str:
    return "Z" if text[-3:].upper() == "UTC" else ""


def _digit_clock(digits: str) -> datetime | None:
    if len(digits) not in (8, 12, 14, 16) or not digits.isdigit():
        return None
    if len(digits) == 12:
        digits = ("19" if digits[0] == "9" else "20") + digits
    year = int(digits[:4])
    if not 1990 <= year <= 2099:
        return None
    month, day, hour, minute, second, centi = (int(digits[i : i + 2] or 0) for i in range(4, 16, 2))
    try:
        return datetime(year, month, day, hour, minute, second, centi * 10_000)
    except ValueError:
        return None


def _from_epoch(number: int | Decimal) -> int:
    if number < 10**11:
        return _in_range(int(number * SECOND))
    if number < 10**14:
        return _in_range(int(number * 1000))
    return _in_range(int(number) if number < 10**17 else int(number) // 1000)


def _in_range(time: int) -> int:
    if not 0 <= time < _YEAR_2200:
        raise BadEvent("time is outside the years 1970 to 2199")
    return time


def from_datetime(moment: datetime, zone: tzinfo) -> int:
    """Use `zone` if `moment` has none. A local time that never happened, or happened twice, is refused."""
    if moment.tzinfo is not None:
        return _in_range((moment - _EPOCH) // _MICROSECOND)
    first = (moment.replace(tzinfo=zone) - _EPOCH) // _MICROSECOND
    if zone is not UTC:
        second = (moment.replace(tzinfo=zone, fold=1) - _EPOCH) // _MICROSECOND
        if first < second:
            raise RepeatedHour(moment, zone, first, second)
        if first > second:
            raise BadEvent(f"{moment} never happened in {zone}, as the clocks went forward; check `timezone`")
    return _in_range(first)


def to_datetime(time: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(microseconds=time)).astimezone(zone)


def format_time(time: int, zone: tzinfo = UTC) -> str:
    """Write ISO 8601, with a fraction of a second only if the time has one."""
    if zone is UTC:
        # This is three times as fast, which matters in a long failure log.
        return f"{(_BARE_EPOCH + _MICROSECOND * time).isoformat()}Z"
    return to_datetime(time, zone).isoformat().replace("+00:00", "Z")


def parse_duration(value: object) -> int:
    """Read `90s`, `7.5h`, `1d 12h` or `2 weeks`. A year is 365 days."""
    text = str(value).strip().lower()
    parts = _DURATION_PART.findall(text) if len(text) <= 100 else []
    if not parts or _DURATION_PART.sub("", text) or any(unit not in _UNITS for _, unit in parts):
        raise ValueError(f"{text[:60]!r} is not a duration; write a number and a unit: 30s, 15m, 7.5h, 90d")
    duration = round(sum(Decimal(number) * _UNITS[unit] for number, unit in parts))
    if duration > 1000 * _UNITS["y"]:
        raise ValueError(f"{text!r} is longer than 1,000 years")
    return duration
