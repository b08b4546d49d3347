"""Finds a log's times by a layout such as `%d/%m/%Y %H:%M:%S`, and works out the layout that a log needs."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime

from e10agent.protocols.dates.stamps import date_in_name
from e10agent.protocols.dates.times_of_day import HALF_IN_LINE, hour_of_24
from e10agent.times import LOG_TIME_DIRECTIVES

# A line's time is searched only in this many characters at its start.
SEARCHED_CHARACTERS = 120

_HALF = re.compile(HALF_IN_LINE, re.ASCII)
_STAMP = re.compile(
    r"(?<![\d/.-])(?P<date>\d\d?(?P<mark>[-/. ])(?P<middle>\d\d?|[A-Za-z]{3})(?P=mark)(?P<year>\d{4}|\d\d))"
    r"(?P<gap>[ T,_|-]{1,3})\d\d?:\d\d:\d\d(?P<fraction>[.,:]\d)?\d*(?P<half> ?[AP]M\b)?",
    re.ASCII,
)
_YEAR_FIRST = re.compile(r"(?:19|20)\d\d[-/.]?\d\d?[-/.]?\d\d?\W{1,4}\d\d?:\d\d")


class Layout:
    def __init__(self, layout: str) -> None:
        self._layout = layout
        pattern = re.sub("%(.)", lambda directive: LOG_TIME_DIRECTIVES[directive[1]], re.escape(layout))
        self.find_in_line = re.compile(rf"(?<!\d){pattern}", re.ASCII).search

    def moment_in(self, found: re.Match[str]) -> datetime:
        """A `PM` behind the time counts, even if the layout has no `%p`."""
        moment = datetime.strptime(found[0], self._layout)
        if "%p" not in self._layout and (half := _HALF.match(found.string, found.end())):
            return moment.replace(hour=hour_of_24(moment.hour, half["half"]))
        return moment


def fitting_layouts(lines: Iterable[str], file_names: Iterable[str]) -> list[str]:
    """Return every layout that fits all dates of a log. If most dates start with the year, it needs none.

    For example, both `%d/%m/%Y` and `%m/%d/%Y` fit a log that has only `01/02/2026`. If its file is named
    `host-2026-02-01.log`, only the first is returned.
    """
    shapes: Counter[tuple[tuple[str, ...], str]] = Counter()
    dates: dict[tuple[str, ...], set[str]] = {}
    year_first = 0
    for line in lines:
        start = line[:SEARCHED_CHARACTERS].lstrip()
        if ":" not in start or start.startswith("<"):
            continue
        if _YEAR_FIRST.search(start):
            year_first += 1
        elif stamp := _STAMP.search(start):
            shapes[(orders := _date_layouts(stamp)), _time_layout(stamp)] += 1
            dates.setdefault(orders, set()).add(stamp["date"])
    if shapes.total() <= year_first:
        return []
    (orders, clock), _ = shapes.most_common(1)[0]
    days = {order: found for order in orders if (found := _days(dates[orders], order))}
    named = {day.date() for day in map(date_in_name, file_names) if day}
    fitting = [order for order, found in days.items() if found & named] or list(days)
    return [order + clock for order in fitting]


def _date_layouts(stamp: re.Match[str]) -> tuple[str, ...]:
    year, month = "%Y" if len(stamp["year"]) == 4 else "%y", "%m" if stamp["middle"].isdigit() else "%b"
    orders = [("%d", month, year)]
    orders += [(month, "%d", year)] * (month == "%m") + [(year, month, "%d")] * (year == "%y")
    return tuple(map(stamp["mark"].join, orders))


def _time_layout(stamp: re.Match[str]) -> str:
    fraction = f"{stamp['fraction'][0]}%f" if stamp["fraction"] else ""
    half = f"{stamp['half'][:-2]}%p" if stamp["half"] else ""
    return f"{stamp['gap']}{'%I' if half else '%H'}:%M:%S{fraction}{half}"


def _days(texts: set[str], order: str) -> set[date]:
    try:
        return {datetime.strptime(text, order).date() for text in texts}
    except ValueError:
        return set()
