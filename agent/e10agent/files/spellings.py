"""The ways in which people write a date, and a time of day."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo

from e10agent.files.cells import keyword_cell

# The time since midnight, and any offset.
TimeOfDay = tuple[timedelta, tzinfo | None]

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
_WEEKDAYS = (
    "mon tue wed thu fri sat sun lun martes mardi marted mié mie mer jue jeu gio vie ven sáb sab sam dom dim "
    "seg ter qua qui sex die mit don fre son"
).replace(" ", "|")
# Japan's eras, Reiwa and Heisei: the year before the first, and the last.
_ERAS = {"r": (2018, 99), "令和": (2018, 99), "h": (1988, 31), "平成": (1988, 31)}
_ERA_DATE = rf"(?:{'|'.join(_ERAS)}) ?(?:\d\d?|元)[./年] ?\d\d?[./月] ?\d\d?日?"
STAMP = re.compile(
    rf"(?:(?:{_WEEKDAYS})[-a-zçéì]*\.?,? )?"
    r"(?P<date>\d{1,4}(?:[-/.年년] ?)\d\d?(?:[-/.月월] ?)\d{1,4}[日일.]?"
    r"|\d\d?(?: de |[-/. ]*)[a-zäçéû]{3,10}(?: del? |[-/., ]*)\d\d(?:\d\d)?"
    rf"|{_ERA_DATE}"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4}|\d{8})"
    r"(?: ?[(（][月火水木金土日월화수목금토일][)）])?(?:(?:[t_]|,? )(?P<clock>.+))?"
)
_MORNING, _AFTERNOON = "上午|午前|오전", "下午|午後|오후"
_CLOCK = re.compile(
    rf"(?:({_MORNING}|{_AFTERNOON}) ?)?(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)?"
    r" ?(?:([ap])\.? ?m\.?)? ?(z|(?:utc|gmt)(?![-+])|(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?)?"
)
_CLOCK_IN_WORDS = re.compile(r"(\d\d?)(?:h|[時时点시] ?)(\d\d?)(?:[分분] ?(?:(\d\d?)[秒초])?)?$")
_DIGIT_CLOCK = re.compile(r"(\d\d)(\d\d)(\d\d)?")
_RANGE = re.compile(r"\s*(\d\d?[:.h]\d\d) ?(?:[-–—~～〜]|to|bis|a|à) ?(\d\d?[:.h]\d\d)\s*")
_SMALL_HOURS = re.compile(r"(2[4-9]):([0-5]\d)(?::([0-5]\d))?")


def date_readings(text: str) -> dict[str, datetime]:
    """The date in each order in which it exists; under the key "" if its form allows only one."""
    if era := re.match(rf"({'|'.join(_ERAS)}) ?(\d\d?|元)(?=[./年])", text):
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
    return {order: day for order, day in readings.items() if 1900 < day.year < 9999}


def month_number(text: str) -> int:
    """Of a number, a name or its first letters. `jui` is two months, and a ValueError like any other text."""
    named = [
        at for at, names in enumerate(_MONTHS, 1) if any(name.startswith(text) for name in names.split())
    ]
    return named[0] if len(named) == 1 else int(text)


def clock_range(cell: object) -> tuple[str, str] | None:
    """The two times of `08:00-08:30`."""
    found = _RANGE.fullmatch(cell) if isinstance(cell, str) else None
    return (found[1], found[2]) if found else None


def past_midnight(cell: object) -> TimeOfDay | None:
    """A night shift may write 1:30 as `25:30`."""
    if found := _SMALL_HOURS.fullmatch(str(cell).strip()):
        return timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=int(found[3] or 0)), None
    return None


def time_of_day(cell: object) -> TimeOfDay | None:
    """None unless the cell holds a time of day and no date."""
    if isinstance(cell, time) or (isinstance(cell, datetime) and cell.year <= 1904):
        return timedelta(0, cell.second, cell.microsecond, 0, cell.minute, cell.hour), None
    if isinstance(cell, date) and cell.year <= 1900:
        # A workbook's 24:00.
        return timedelta(0), None
    if isinstance(cell, timedelta):
        return cell, None
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return (timedelta(milliseconds=round(cell * 86_400_000)), None) if 0 <= cell < 1 else None
    text = str(keyword_cell(cell)).lower().removesuffix(" uhr")
    text = _CLOCK_IN_WORDS.sub(lambda found: ":".join(part.zfill(2) for part in found.groups("0")), text)
    if digits := _DIGIT_CLOCK.fullmatch(text):
        text = ":".join(filter(None, digits.groups()))
    elif re.fullmatch(r"0([.,]\d{3,})?", text):
        return timedelta(seconds=round(float(text.replace(",", ".")) * 86_400)), None
    clock = _CLOCK.fullmatch(text)
    if clock is None:
        return None
    word, hour, minute, second, fraction, half, zone, sign, zone_hours, zone_minutes = clock.groups()
    hours, minutes, seconds = int(hour), int(minute or 0), int(second or 0)
    if word or half:
        afternoon = word in _AFTERNOON if word else half == "p"
        if hours > 12 and not afternoon:
            return None
        hours = hours if hours > 12 else hours % 12 + 12 * afternoon
    elif minute is None:
        return None
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    if (hours, minutes, seconds) > (24, 0, 0) or max(minutes, seconds) > 59 or offset.days:
        return None
    since = timedelta(0, seconds, int((fraction or "")[:6].ljust(6, "0")), 0, minutes, hours)
    return since, timezone(-offset if sign == "-" else offset) if zone else None
