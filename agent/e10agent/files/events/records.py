"""Reads one row's cells: the tool, the times, and a record of the rest for the `Mapper`."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, tzinfo

from e10agent.errors import BadEvent
from e10agent.files.ambiguities import Doubt
from e10agent.files.cells import Numbers, Remembered, is_blank, keyword_cell, text_cell
from e10agent.files.clock import Clock
from e10agent.files.columns.layout import Layout
from e10agent.files.context import ReadContext
from e10agent.files.spans import Remark, settled_end
from e10agent.mapping.mapper import name_of
from e10agent.mapping.quality import Qualities
from e10agent.protocols.dates.days import month_number
from e10agent.protocols.dates.times_of_day import clock_range, past_midnight
from e10agent.text import text_of
from e10agent.times import DAY, MINUTE

Cells = Sequence[object]

_COUNTS = ("cycles", "cycle_count", "rejects", "reject_count")
_COMMA_ZERO = re.compile(r"(?<=\d),0+$")
_LONGEST_DURATION = 100 * 365 * DAY
# Placeholders that people and databases write for a stop that has not ended yet.
_NO_YEAR = "(9999|2999|4712|0000|0001|1900)"
_NO_END = re.compile(
    rf"(?i)(open|ongoing|in progress|still down|tbd)$|{_NO_YEAR}[-/.]|\d\d?[-/.]\w+[-/.]{_NO_YEAR}\b"
)
_LONGEST_TIME_OF_DAY = len("12:00:00.000 PM")


class CellReader:
    def __init__(self, layout: Layout, context: ReadContext) -> None:
        table, profile = layout.table, layout.profile
        self._table = table
        self._at = table.columns.fields
        self._measured = table.columns.measurements
        self._signals, self._tagging = table.columns.signals, table.columns.tagging
        self._signal_by_tag = {tag.casefold(): name for name, tag in profile.signals.items()}
        self._qualities = Qualities(profile.good_qualities)
        self._tool_at, self._site_at = self._at.get("tool"), self._at.get("site")
        # A table that names no tool is refused. The placeholder lets its other doubts be found first.
        self._own_tool = context.tool or profile.tool_name or "tool"
        self._tools = Remembered(_tool)
        self._has_days = "date" in self._at or "day" in self._at
        self._has_ranges = "time" in self._at and self._at["time"] == self._at.get("end")
        self._checks_ends = table.columns.has("duration")
        self._clock = Clock(table.name, profile, context.note, self._time_cells, table.counts_from_1904)
        self._numbers = Numbers(table.name, profile.decimal_mark, table.usual_mark, self._number_cells)
        self._length_at, self._minutes_at = self._at.get("duration"), self._at.get("duration_minutes")
        self._lengths = Remembered(self._length)
        self._minutes = Remembered(lambda cell: self._length(cell, MINUTE))
        cleaners: dict[str, Callable[[object], object]] = {
            "reason": text_cell,
            **dict.fromkeys(("module", "id"), _optional_text),
            **dict.fromkeys(("cause", "starting_production", "quality"), _optional_keyword),
            "substate": _substate,
            **dict.fromkeys(_COUNTS, self._count),
            "state": _state,
            "measurements": _measurements,
        }
        self._cleaning = [
            (name, self._at[name], clean, Remembered(clean))
            for name, clean in cleaners.items()
            if name in self._at
        ]

    def tool(self, cells: Cells) -> str:
        if self._tool_at is None:
            return self._own_tool
        tool = self._tools[cell] if type(cell := cells[self._tool_at]) is str else _tool(cell)
        if self._site_at is None:
            return tool
        return _tool(f"{text_of(text_cell(cells[self._site_at]), 'site')} {tool}")

    def record(self, cells: Cells) -> dict[str, object]:
        record = {
            name: texts[cell] if type(cell) is str else clean(cell)
            for name, at, clean, texts in self._cleaning
            if (cell := cells[at]) != ""
        }
        if self._measured:
            readings = {name: self._numbers.plain(cells[at]) for name, at in self._measured.items()}
            others = record.get("measurements")
            record["measurements"] = others | readings if isinstance(others, dict) else readings
        if self._signal_by_tag:
            record["signals"] = self._readings(cells)
        return record

    def _readings(self, cells: Cells) -> dict[str, object]:
        """An empty cell leaves its signal unchanged, except in a table with one signal in each row."""
        if self._tagging:
            name = self._signal_by_tag.get(text_of(text_cell(cells[self._tagging[0]]), "a tag").casefold())
            if not name:
                return {}
            given = (cells[at] for at in self._tagging[2:] if str(cells[at]).strip())
            is_good = self._qualities.is_good(next(given, None), (name, self.tool(cells)))
            return {name: self._reading(cells[self._tagging[1]]) if is_good else ""}
        return {
            name: self._reading(cells[at]) for name, at in self._signals.items() if str(cells[at]).strip()
        }

    def _reading(self, cell: object) -> object:
        return cell if is_blank(cell) else self._numbers.plain(cell)

    def start(self, cells: Cells, zone: tzinfo) -> datetime:
        if "time" not in self._at:
            return self._day(cells)
        cell = cells[self._at["time"]]
        if cell == "":
            raise BadEvent("the row has no time")
        if self._has_days:
            if self._has_ranges:
                cell = _both_times(cell)[0]
            day = cells[self._at["date"]] if "date" in self._at else self._day(cells)
            return self._clock.on_day(day, cell, zone)
        return self._clock.moment(cell, zone)

    def end(self, cells: Cells, start: datetime, zone: tzinfo) -> tuple[datetime | None, Remark | None]:
        at = self._at
        if "end" not in at or is_blank(cell := cells[at["end"]]):
            return None, None
        if self._has_ranges:
            cell = _both_times(cell)[1]
        may_lack_date = self._has_days or len(str(cell)) <= _LONGEST_TIME_OF_DAY
        if "end_date" in at and not is_blank(day := cells[at["end_date"]]):
            end, has_date = self._clock.on_day(day, cell, zone), True
        elif may_lack_date and not self._clock.is_relative and (clock := self._clock.time_of_day(cell)):
            end, has_date = self._clock.at_clock(start, clock), False
        else:
            try:
                end, has_date = self._clock.moment(cell, zone), True
            except BadEvent:
                if not (clock := past_midnight(cell)):
                    raise
                end, has_date = self._clock.at_clock(start, clock), True
        if has_date and not self._checks_ends:
            return end, None
        length = None
        # A formula for the duration often goes wrong past midnight.
        with suppress(BadEvent, Doubt):
            length = self.duration(cells)
        return settled_end(start, end, length, self._table.columns.duration_unit, has_date=has_date)

    def says_no_end(self, cells: Cells) -> bool:
        ends = (str(cells[at]).strip() for at in self._indexes("end", "end_date"))
        return any(_NO_END.match(text) for text in ends)

    def duration(self, cells: Cells) -> int | None:
        if self._length_at is None:
            return None
        cell = cells[self._length_at]
        length = None if is_blank(cell) else self._lengths[cell] if type(cell) is str else self._length(cell)
        if self._minutes_at is None or is_blank(cell := cells[self._minutes_at]):
            return length
        return (length or 0) + (self._minutes[cell] if type(cell) is str else self._length(cell, MINUTE))

    def answer(self, cells: Cells, role: str) -> str:
        """Return the text in the role's column, or an empty text if no column has the role."""
        cell = cells[self._at[role]] if role in self._at else ""
        return "" if is_blank(cell) else text_of(keyword_cell(cell), role)

    def _day(self, cells: Cells) -> datetime:
        year, month, day = (
            text_of(keyword_cell(cells[self._at[part]]), part) for part in ("year", "month", "day")
        )
        try:
            number = int(year.rstrip("年년"))
            return datetime(
                number + 2000 * (number < 70),
                month_number(month.lower().rstrip("月월.")),
                int(day.rstrip("日일")),
            )
        except (ValueError, OverflowError):
            raise BadEvent(
                f"year {year[:20]!r}, month {month[:20]!r} and day {day[:20]!r} are not a valid date"
            ) from None

    def _length(self, cell: object, unit: int | None = None) -> int:
        length = self._numbers.duration(cell, unit or self._table.columns.duration_unit)
        if length > _LONGEST_DURATION:
            raise BadEvent("the duration is longer than 100 years")
        return length

    def _count(self, cell: object) -> object:
        return self._numbers.plain(cell, whole=True)

    def _time_cells(self) -> Iterator[object]:
        return self._table.cells_of(self._indexes("date", "time", "end_date", "end"))

    def _number_cells(self) -> Iterator[object]:
        readings = (*self._measured.values(), *self._signals.values(), *self._tagging[1:2])
        return self._table.cells_of([*self._indexes(*_COUNTS, "duration", "duration_minutes"), *readings])

    def _indexes(self, *names: str) -> list[int]:
        return [self._at[name] for name in names if name in self._at]


def _both_times(cell: object) -> tuple[str, str]:
    if found := clock_range(cell):
        return found
    raise BadEvent(f"time {str(cell)[:60]!r} is not a start and an end. Write it like 08:00-08:30")


def _tool(cell: object) -> str:
    if name := name_of(text_cell(cell), "tool"):
        return name
    raise BadEvent("the row names no tool")


def _optional_text(cell: object) -> object:
    return None if is_blank(cell) else text_cell(cell)


def _optional_keyword(cell: object) -> object:
    return None if is_blank(cell) else keyword_cell(cell)


def _substate(cell: object) -> object:
    """Remove a final full stop. Otherwise `supplier delay.` would not be recognised, and count as repair."""
    cell = _optional_keyword(cell)
    return cell.rstrip(".") if isinstance(cell, str) else cell


def _state(cell: object) -> object:
    if type(cell) is str and "," in cell:
        cell = _COMMA_ZERO.sub("", cell.strip())
    return keyword_cell(cell)


def _measurements(cell: object) -> object:
    """The cell is a JSON object, or in CSV and workbooks the text of one."""
    if isinstance(cell, dict):
        return {name: value for name, value in cell.items() if not is_blank(value)}
    if not isinstance(cell, str):
        return cell
    try:
        return None if is_blank(cell) else json.loads(cell)
    except (ValueError, RecursionError):
        return cell
