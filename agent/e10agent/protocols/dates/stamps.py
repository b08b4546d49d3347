"""Finds a date and a time of day in a table's cell, in a log's line or in a file's name."""

import re
from contextlib import suppress
from datetime import datetime, time
from pathlib import PurePath

from e10agent.protocols.dates.days import ANY_DATE, YEAR_FIRST_DATE, year_first_date
from e10agent.protocols.dates.times_of_day import TIME_IN_LINE, TIME_WITHOUT_COLONS, TimeOfDay, from_match

_WEEKDAYS = (
    "mon tue wed thu fri sat sun lun martes mardi marted mié mie mer jue jeu gio vie ven sáb sab sam dom dim "
    "seg ter qua qui sex die mit don fre son"
).replace(" ", "|")
_CELL = re.compile(
    rf"(?:(?:{_WEEKDAYS})[-a-zçéì]*\.?,? )?(?P<date>{ANY_DATE})"
    r"(?: ?[(（][月火水木金土日월화수목금토일][)）])?(?:(?:[t_]|,? )(?P<time>.+))?"
)
_IN_LINE = re.compile(rf"{YEAR_FIRST_DATE}[\sT_,;|\[\]-]{{1,4}}{TIME_IN_LINE}", re.ASCII)
# A time without colons looks like a lot number, so it counts only at the start of a line.
_AT_LINE_START = re.compile(rf"\W?{YEAR_FIRST_DATE}[\sT_:-]?{TIME_WITHOUT_COLONS}", re.ASCII)
_DATE_LINE = re.compile(
    rf"\W*(?:(?:date|day|log|file|opened|started|created|new|on|for)\W+)*{YEAR_FIRST_DATE}\W*",
    re.ASCII | re.IGNORECASE,
)
_IN_NAME = re.compile(rf"{YEAR_FIRST_DATE}(?:\d\d){{0,3}}(?!\d)", re.ASCII)

TIME_ALONE = re.compile(rf"(?<!\d)(?<!\d:){TIME_IN_LINE}(?!\d|:\w\w:)", re.ASCII)
# A date that does not start with its year. In a log, only a layout can read it.
DATE_IN_OTHER_ORDER = re.compile(
    r"(?<![\d.])\d\d?([-/.])\d\d?(?:\1\d{2,4})?[\s,|\[\]T_-]+$|\d\d?/\d\d?/\d\d|"
    r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W+\d",
    re.IGNORECASE,
)


def split_cell(text: str) -> tuple[str, str] | None:
    """Return the texts of the cell's date and of its time. A date alone stands for its midnight."""
    found = _CELL.fullmatch(text.lower())
    return (found["date"], found["time"] or "0:00") if found else None


def on_date(midnight: datetime, time_of_day: TimeOfDay) -> datetime:
    since, zone = time_of_day
    return (midnight if zone is None else midnight.replace(tzinfo=zone)) + since


def find_in_line(line: str) -> re.Match[str] | None:
    """Find a date that starts with its year, followed by a time."""
    return _AT_LINE_START.match(line) or _IN_LINE.search(line)


def moment_in(found: re.Match[str]) -> datetime:
    """Read what `find_in_line` found. Raises `ValueError` if there is no such date or time."""
    return datetime.combine(year_first_date(found["date"]), time_in(found))


def time_in(found: re.Match[str]) -> time:
    """Read the time that `find_in_line` or `TIME_ALONE` found. Raises `ValueError` if it does not exist."""
    of_day = from_match(found)
    if of_day is None or of_day.since_midnight.days:
        raise ValueError(found[0])
    return on_date(datetime.min, of_day).timetz()


def date_of_line(line: str) -> datetime | None:
    """Return the date of a line that has nothing else to say, such as `Log opened on 2026-01-05`."""
    found = _DATE_LINE.fullmatch(line)
    with suppress(ValueError):
        return year_first_date(found["date"]) if found else None
    return None


def date_in_name(name: str) -> datetime | None:
    """Return the date in a file's name or, failing that, in its folders, as in `2026/01/05/host.log`."""
    path = PurePath(name)
    for part in (path.name, path.parent.name, "-".join(path.parent.parts[-3:])):
        for found in _IN_NAME.finditer(part):
            with suppress(ValueError):
                return year_first_date(found["date"])
    return None
