"""Reads a time of day, such as `20:30`, `8:30:00.250 PM`, `下午 8:30`, `20h30` or `20:30+01:00`."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple

_AFTERNOON = ("下午", "午後", "오후")
# The Chinese, Japanese and Korean words for a.m. and p.m.
_HALF_WORDS = "|".join(("上午", "午前", "오전", *_AFTERNOON))

# The pattern of a.m. or p.m. behind a time in a log.
HALF_IN_LINE = rf"\s?(?P<half>[AaPp]\.?\s?[Mm]\b|{_HALF_WORDS})"
# The patterns below have the groups that `from_match` reads.
TIME_IN_LINE = (
    rf"(?:(?P<word>{_HALF_WORDS})\s?)?(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d)"
    rf"(?:[.,:](?P<fraction>\d{{1,9}}))?(?:{HALF_IN_LINE})?"
    r"(?:\s?(?P<zone>Z\b|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)\b))?"
)
TIME_WITHOUT_COLONS = (
    r"(?P<hour>[01]\d|2[0-3])[.-]?(?P<minute>[0-5]\d)[.-]?(?P<second>[0-5]\d)"
    r"(?:[.,:]?(?P<fraction>\d{1,9}))?(?P<zone>Z)?(?![^\W_])"
)
_TIME_IN_CELL = re.compile(
    rf"(?:(?P<word>{_HALF_WORDS}) ?)?(?P<hour>\d\d?)"
    r"(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?P<zone>z|(?:utc|gmt)(?![-+])"
    r"|(?:utc|gmt)?(?P<sign>[-+])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?"
)

_WITH_UNITS = re.compile(r"(\d\d?)(?:h|[時时点시] ?)(\d\d?)(?:[分분] ?(?:(\d\d?)[秒초])?)?$")
_ONLY_DIGITS = re.compile(r"(\d\d)(\d\d)(\d\d)?")
_FRACTION_OF_A_DAY = re.compile(r"0([.,]\d{3,})?")
_RANGE = re.compile(r"\s*(\d\d?[:.h]\d\d) ?(?:[-–—~～〜]|to|bis|a|à) ?(\d\d?[:.h]\d\d)\s*")
_PAST_MIDNIGHT = re.compile(r"(2[4-9]):([0-5]\d)(?::([0-5]\d))?")


class TimeOfDay(NamedTuple):
    since_midnight: timedelta
    # None for a local time.
    zone: tzinfo | None = None


def read_time_of_day(text: str) -> TimeOfDay | None:
    """Return None unless the whole text is a time of day."""
    text = text.lower().removesuffix(" uhr")
    text = _WITH_UNITS.sub(lambda found: ":".join(part.zfill(2) for part in found.groups("0")), text)
    if digits := _ONLY_DIGITS.fullmatch(text):
        text = ":".join(filter(None, digits.groups()))
    elif _FRACTION_OF_A_DAY.fullmatch(text):
        return TimeOfDay(timedelta(seconds=round(float(text.replace(",", ".")) * 86_400)))
    found = _TIME_IN_CELL.fullmatch(text)
    if found is None:
        return None
    half = found["word"] or found["half"]
    # Neither `8` nor `13:00 am` is clearly a time.
    is_clear = (int(found["hour"]) <= 12 or _is_afternoon(half)) if half else found["minute"]
    return from_match(found) if is_clear else None


def from_match(found: re.Match[str]) -> TimeOfDay | None:
    """Return the time that one of this module's patterns found, or None if it does not exist."""
    part = found.groupdict("").get
    hours = hour_of_24(int(found["hour"]), part("word") or part("half", ""))
    minutes, seconds = int(part("minute") or 0), int(part("second") or 0)
    if (hours, minutes, seconds) > (24, 0, 0) or minutes > 59 or seconds > 59:
        return None
    since = timedelta(0, seconds, int(part("fraction", "")[:6].ljust(6, "0")), 0, minutes, hours)
    if not part("zone"):
        return TimeOfDay(since)
    offset = timedelta(hours=int(part("zone_hours") or 0), minutes=int(part("zone_minutes") or 0))
    return None if offset.days else TimeOfDay(since, timezone(-offset if part("sign") == "-" else offset))


def hour_of_24(hour: int, half: str) -> int:
    """`half` is a spelling of a.m. or p.m., or empty. For example, 12 a.m. is hour 0."""
    return hour % 12 + 12 * _is_afternoon(half) if half and hour <= 12 else hour


def _is_afternoon(half: str) -> bool:
    return half[0] in "Pp" or half in _AFTERNOON


def clock_range(cell: object) -> tuple[str, str] | None:
    """Return the two times of a range such as `08:00-08:30`."""
    found = _RANGE.fullmatch(cell) if isinstance(cell, str) else None
    return (found[1], found[2]) if found else None


def past_midnight(cell: object) -> TimeOfDay | None:
    """Read a time such as `25:30`, which is how some night shifts write 1:30 on the next day."""
    if found := _PAST_MIDNIGHT.fullmatch(str(cell).strip()):
        return TimeOfDay(timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=int(found[3] or 0)))
    return None
