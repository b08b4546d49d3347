"""Reads text, numbers and durations as spreadsheets and database exports write them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import date, time, timedelta
from decimal import Decimal
from typing import TypeVar

from e10agent.errors import BadEvent
from e10agent.files.ambiguities import Doubt
from e10agent.text import composed
from e10agent.times import SECOND, parse_duration

Value = TypeVar("Value")

# This is enough to remember every second of a day.
_REMEMBERED = 90_000
_NO_VALUE = frozenset(("", "null", "\\n", "nan", "nat", "n/a", "#n/a", "-", "--", "none"))
_INVISIBLE = str.maketrans({"\0": None, "\ufeff": None, "\u200b": None, "\u200e": None, "\xa0": " "})
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*(e[-+]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_CLOCK_DURATION = re.compile(r"(?:(\d{1,6})(?: days?,? |d |\.))?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_UNIT_WORDS = (
    (re.compile(r"小[时時]|時間|시간|horas?|heures?|stunden?|std\.?|ore|час\w*|ч"), "h"),
    (re.compile(r"分[钟鐘間]?|분|minut(?:os?|en|i)|min\.|mn|мин\w*"), "m"),
    (re.compile(r"秒|초"), "s"),
)
_ISO_DURATION = re.compile(r"p(?:([\d.]+d))?(?:t([\d.hms]+))?")


def text_cell(cell: object) -> object:
    """Remove padding and invisible characters, so that texts that look equal are equal. Numbers stay."""
    if type(cell) is str:
        if cell.isascii() and "\0" not in cell:
            return cell.strip()
        return composed(cell.translate(_INVISIBLE)).strip()
    return str(cell) if isinstance(cell, date | time | timedelta) else cell


def keyword_cell(cell: object) -> object:
    """Do what `text_cell` does, and also turn full-width letters and digits into plain ones."""
    if type(cell) is str and not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    return text_cell(cell)


def is_blank(cell: object) -> bool:
    """Whether the cell is empty, or holds a word for no value, such as `NULL`."""
    if isinstance(cell, str):
        return cell.strip().lower() in _NO_VALUE
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


class Remembered(dict[str, Value]):
    """Caches a function of a cell's text. Unlike `lru_cache`, it keeps no long text, so it stays small."""

    def __init__(self, function: Callable[[str], Value]) -> None:
        self._function = function

    def __missing__(self, text: str) -> Value:
        value = self._function(text)
        if len(self) < _REMEMBERED and len(text) < 100:
            self[text] = value
        return value


class Numbers:
    """Reads `1.234,5` and `1,234.5`. It searches the whole file only for an ambiguous number like `1,234`."""

    def __init__(
        self, name: str, mark: str | None, usual_mark: str | None, all_cells: Callable[[], Iterable[object]]
    ) -> None:
        self._name = name
        self._mark = mark
        self._usual_mark = usual_mark
        self._all_cells = all_cells
        self._searched = mark is not None

    def plain(self, cell: object, *, whole: bool = False) -> object:
        """Rewrite a number with a decimal point and no grouping. The caller has to refuse other text."""
        if type(cell) is not str or (cell.isascii() and cell.isdigit()):
            return None if is_blank(cell) else text_cell(cell)
        text = str(keyword_cell(cell)).replace("−", "-").replace("’", "'")
        if is_blank(text):
            return None
        if _AMBIGUOUS.fullmatch(text):
            is_decimal = text[-4] == self._decimal_mark(text, whole)
            return text[:-4] + ("." if is_decimal else "") + text[-3:]
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return text.replace(",", ".") if text.count(",") == 1 and _NUMBER.fullmatch(text) else text

    def duration(self, cell: object, unit: int | None) -> int:
        if isinstance(cell, time):
            cell = cell.isoformat()
        if isinstance(cell, timedelta):
            length = cell // timedelta(microseconds=1)
        elif (number := as_number(self.plain(cell))) is None:
            length = _spelled_duration(str(keyword_cell(cell)).lower(), unit)
        elif unit is None:
            raise BadEvent(f"duration {str(cell)[:60]!r} has no unit; set `duration_unit` in a profile")
        else:
            length = round(number * unit)
        if length < 0:
            raise BadEvent(f"duration {str(cell)[:60]!r} is negative")
        return length

    def _decimal_mark(self, text: str, whole: bool) -> str:
        if not self._searched:
            self._searched = True
            marks = {_mark_shown_by(cell.strip()) for cell in self._all_cells() if isinstance(cell, str)} - {
                ""
            }
            self._mark = marks.pop() if len(marks) == 1 else None
        if self._mark:
            return self._mark
        mark, is_round = text[-4], text.endswith("000")
        if mark == self._usual_mark:
            # A count written as 5.000 more probably means 5000 than 5.
            if not (whole and is_round):
                return mark
        elif whole and (self._usual_mark or not is_round):
            return ""
        problem = f"can't tell from the file whether {text!r} has a decimal mark or a thousands separator"
        raise Doubt(
            f'{self._name}: {problem}; set `decimal_mark` to "." or "," in a profile',
            {"decimal_mark": self._usual_mark or ","},
            f"{problem}, so `decimal_mark` is a guess",
        )


def _mark_shown_by(text: str) -> str:
    if _AMBIGUOUS.fullmatch(text):
        return ""
    if grouped := _GROUPED.fullmatch(text):
        return grouped[2] or {".": ",", ",": "."}.get(grouped[1], "")
    marks = re.sub(r"[^.,]", "", text)
    return marks if len(marks) == 1 and _NUMBER.fullmatch(text) else ""


def as_number(cell: object) -> Decimal | None:
    text = "" if isinstance(cell, bool) else str(cell).strip()
    if len(text) > 40 or not _NUMBER.fullmatch(text) or "," in text or text.count(".") > 1:
        return None
    return Decimal(text)


def _spelled_duration(text: str, unit: int | None) -> int:
    """Read a duration such as `1:30:00`, `2 days 01:30:00`, `PT90M` or `1h 30m`."""
    if clock := _CLOCK_DURATION.fullmatch(text):
        days, hours, minutes, seconds = (Decimal(part or 0) for part in clock.groups())
        if clock[4] is None and clock[1] is None:
            if unit is None:
                raise BadEvent(
                    f"duration {text!r} could be h:mm or m:ss; set `duration_unit` to h or min in a profile"
                )
            return round((hours + minutes / 60) * unit)
        return round((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * SECOND)
    for words, letter in _UNIT_WORDS:
        text = words.sub(letter, text)
    text = re.sub(r"(?<=\dh)(\d\d)$", r"\1m", text)
    text = re.sub(r"(?<=[a-z])(?:,| and) (?=\d)", " ", text)
    iso = _ISO_DURATION.fullmatch(text)
    try:
        return parse_duration((iso[1] or "") + (iso[2] or "") if iso else re.sub(r",(?=\d\d?\D)", ".", text))
    except ValueError as error:
        raise BadEvent(str(error)) from None
