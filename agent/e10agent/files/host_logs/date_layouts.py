"""Which `log_time_format` a log needs, where its dates do not start with the year."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime

from e10agent.files.input_file import Input
from e10agent.protocols.sml.times import date_in_name

_STAMP = re.compile(
    r"(?<![\d/.-])(?P<date>\d\d?(?P<mark>[-/. ])(?P<middle>\d\d?|[A-Za-z]{3})(?P=mark)(?P<year>\d{4}|\d\d))"
    r"(?P<gap>[ T,_|-]{1,3})\d\d?:\d\d:\d\d(?P<fraction>[.,:]\d)?\d*(?P<half> ?[AP]M\b)?",
    re.ASCII,
)
_YEAR_FIRST = re.compile(r"(?:19|20)\d\d[-/.]?\d\d?[-/.]?\d\d?\W{1,4}\d\d?:\d\d")
_SEARCHED_CHARACTERS = 120


def date_layouts(sources: Sequence[Input]) -> list[str]:
    """Every layout that fits all dates; a file's name may settle it. None if the year comes first."""
    shapes: Counter[tuple[tuple[str, ...], str]] = Counter()
    dates: dict[tuple[str, ...], set[str]] = {}
    year_first = 0
    for source in sources:
        with source.text() as lines:
            for line in lines:
                start = line[:_SEARCHED_CHARACTERS].lstrip()
                if ":" not in start or start.startswith("<"):
                    continue
                if _YEAR_FIRST.search(start):
                    year_first += 1
                elif stamp := _STAMP.search(start):
                    shapes[(orders := _orders(stamp)), _clock(stamp)] += 1
                    dates.setdefault(orders, set()).add(stamp["date"])
    if shapes.total() <= year_first:
        return []
    (orders, clock), _ = shapes.most_common(1)[0]
    days = {order: found for order in orders if (found := _days(dates[orders], order))}
    named = {day.date() for source in sources if (day := date_in_name(source.name))}
    fitting = [order for order, found in days.items() if found & named] or list(days)
    return [order + clock for order in fitting]


def _orders(stamp: re.Match[str]) -> tuple[str, ...]:
    year, month = "%Y" if len(stamp["year"]) == 4 else "%y", "%m" if stamp["middle"].isdigit() else "%b"
    orders = [("%d", month, year)]
    orders += [(month, "%d", year)] * (month == "%m") + [(year, month, "%d")] * (year == "%y")
    return tuple(map(stamp["mark"].join, orders))


def _clock(stamp: re.Match[str]) -> str:
    fraction = f"{stamp['fraction'][0]}%f" if stamp["fraction"] else ""
    half = f"{stamp['half'][:-2]}%p" if stamp["half"] else ""
    return f"{stamp['gap']}{'%I' if half else '%H'}:%M:%S{fraction}{half}"


def _days(texts: set[str], order: str) -> set[date]:
    try:
        return {datetime.strptime(text, order).date() for text in texts}
    except ValueError:
        return set()
