"""Reads a date, such as `2026-01-25`, `25/01/26`, `25 Jan 2026`, `2026年1月25日` or `R8.1.25`."""

import re
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

# In English, Spanish, Portuguese, French, German, Italian and Dutch.
_MONTHS = (
    "january enero janeiro janvier januar jänner gennaio januari",
    "february febrero fevereiro février fevrier februar febbraio februari",
    "march marzo março marco mars märz mrz maart mrt",
    "april abril avril aprile",
    "may mayo maio mai maggio mei",
    "june junio junho juin juni giugno",
    "july julio julho juillet juli luglio",
    "august agosto août aout augustus",
    "september septiembre setembro septembre settembre",
    "october octubre outubro octobre oktober ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro décembre decembre dezember dicembre",
)
# Japan's eras Reiwa and Heisei. Each has the year before its first year, and the number of its last year.
_ERAS = {"r": (2018, 99), "令和": (2018, 99), "h": (1988, 31), "平成": (1988, 31)}
_ERA_YEAR = rf"({'|'.join(_ERAS)}) ?(\d\d?|元)"

# The pattern of every date that `date_readings` takes. It is in lower case.
ANY_DATE = (
    r"\d{1,4}(?:[-/.年년] ?)\d\d?(?:[-/.月월] ?)\d{1,4}[日일.]?"
    r"|\d\d?(?: de |[-/. ]*)[a-zäçéû]{3,10}(?: del? |[-/., ]*)\d\d(?:\d\d)?"
    rf"|{_ERA_YEAR}[./年] ?\d\d?[./月] ?\d\d?日?"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4}|\d{8}"
)
# The pattern of the dates that `year_first_date` takes. Their day and month can't be mixed up.
YEAR_FIRST_DATE = r"(?<!\d)(?P<date>(?:19|20)\d\d(?:[-/._年]\d\d?[-/._月]\d\d?日?|\d{4}))"


def date_readings(text: str) -> dict[str, datetime]:
    """Return the date for each of the orders `dmy`, `mdy` and `ymd` in which it exists.

    For example, `13/01/26` gives `dmy` and `ymd`. If the spelling itself shows the order, as `13 jan 26`
    does, the only key is "".
    """
    return {order: day for order, day in _readings(text).items() if 1900 < day.year < 9999}


@lru_cache(maxsize=64)
def year_first_date(text: str) -> datetime:
    """Raises `ValueError` if the date does not exist."""
    if day := _readings(text).get(""):
        return day
    raise ValueError(text)


def month_number(text: str) -> int:
    """Read a month's number, name or first letters. `jui` fits two French months, so it is a `ValueError`."""
    named = [
        at for at, names in enumerate(_MONTHS, 1) if any(name.startswith(text) for name in names.split())
    ]
    return named[0] if len(named) == 1 else int(text)


def _readings(text: str) -> dict[str, datetime]:
    if era := re.match(rf"{_ERA_YEAR}(?=[./年])", text):
        (before, last), count = _ERAS[era[1]], int(era[2].replace("元", "1"))
        if not 0 < count <= last:
            return {}
        text = f"{before + count}{text[era.end() :]}"
    text = re.sub(" del? ", " ", text)
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+|[a-zäçéû]+", text)
    first, second, third = parts
    if first.isalpha():
        orders = {"": (third, first, second)}
    elif second.isalpha():
        orders = {"": (third, second, first)}
    elif len(first) == 4:
        orders = {"": (first, second, third)}
    else:
        orders = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    readings = {}
    for order, (year, month, day) in orders.items():
        if len(year) in (2, 4) and len(day) <= 2:
            century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
            with suppress(ValueError):
                readings[order] = datetime(century + int(year), month_number(month), int(day))
    return readings
