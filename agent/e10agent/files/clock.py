"""Reads a table's times, which may be text, date cells, Excel numbers, epochs or counts from an origin."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal

from e10agent.config.profile import Profile
from e10agent.errors import BadEvent, UserError
from e10agent.files.cells import Remembered, as_number, keyword_cell
from e10agent.files.date_order import ORDERS, find_order
from e10agent.protocols.dates.days import date_readings
from e10agent.protocols.dates.stamps import on_date, split_cell
from e10agent.protocols.dates.times_of_day import TimeOfDay, read_time_of_day
from e10agent.times import DAY, SECOND, from_datetime, parse_time

_MIDNIGHT = time()
# Excel's day numbers for 1970 to 2199. As an epoch they would all fall on 1 or 2 January 1970.
_SERIALS = (25_569, 109_574)
_YEAR_1990 = 631_152_000
_SHORTEST_DATE = len("46000")
_NAMED_ZONE = re.compile(r"(.{6,60}[\dMm]) ([A-Z]{2,3}T)")


class Clock:
    """Reads one table's times. It looks at the whole table only to settle the date order or Excel numbers."""

    def __init__(
        self,
        name: str,
        profile: Profile,
        note: Callable[[str], None],
        all_cells: Callable[[], Iterable[object]],
        counts_from_1904: bool,
    ) -> None:
        self._name = name
        self._note = note
        self._all_cells = all_cells
        self._order: str | None = profile.date_order
        self._swaps_cells = profile.swapped_date_cells
        self._layout = profile.time_format
        self._unit = profile.time_unit
        self._origin = profile.time_origin
        if self._origin and not self._unit:
            raise UserError("the profile has `time_origin`, and so needs `time_unit`")
        self._day_zero = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)
        self.is_relative = bool(self._unit)
        self._iso_first = not (self._layout or self._unit)
        self._has_serials: bool | None = None
        self._dates: dict[str, datetime] = {}
        self._clocks = Remembered(time_of_day)

    def moment(self, cell: object, zone: tzinfo) -> datetime:
        """Return the cell's date and time. A local time has no zone."""
        if self._iso_first and type(cell) is str and cell[13:14] == ":" and cell[4] == "-":
            try:
                return datetime.fromisoformat(cell)
            except ValueError:
                pass
        if type(cell) is str:
            first, _, rest = cell.partition(" ")
            if (day := self._dates.get(first)) and (clock := self._clocks[rest or "0:00"]):
                return on_date(day, clock)
        if isinstance(cell, date):
            if self._swaps_cells and cell.day <= 12:
                cell = cell.replace(month=cell.day, day=cell.month)
            return cell if isinstance(cell, datetime) else datetime.combine(cell, _MIDNIGHT)
        if isinstance(cell, time | timedelta):
            raise BadEvent(f"time {cell} has no date")
        text = " ".join(str(keyword_cell(cell)).split())
        if self._layout:
            return self._by_layout(text)
        if (number := as_number(text.replace(",", "."))) is not None:
            return self._from_number(number, cell if isinstance(cell, int | float) else text, zone)
        return self._from_text(text, zone)

    def on_day(self, day: object, clock: object, zone: tzinfo) -> datetime:
        """Combine a date and a time of day from two cells."""
        if self._layout and isinstance(day, str) and isinstance(clock, str):
            return self._by_layout(f"{day.strip()} {clock.strip()}")
        found = self.time_of_day(clock)
        if found is None:
            if len(str(clock)) < _SHORTEST_DATE:
                raise BadEvent(f"time {str(clock)!r} is not a time of day; write it as in 08:30")
            return self.moment(clock, zone)
        return self.at_clock(self.moment(day, zone), found)

    def at_clock(self, day: datetime, clock: TimeOfDay) -> datetime:
        """Return the given time of day on a date that has already been read."""
        return on_date(datetime.combine(day, _MIDNIGHT, day.tzinfo), clock)

    def time_of_day(self, cell: object) -> TimeOfDay | None:
        return self._clocks[cell] if type(cell) is str else time_of_day(cell)

    def _by_layout(self, text: str) -> datetime:
        try:
            return datetime.strptime(text, self._layout or "")
        except (ValueError, re.error):
            raise BadEvent(f"time {text[:60]!r} does not fit the `time_format` {self._layout!r}") from None

    def _from_number(self, number: Decimal, cell: object, zone: tzinfo) -> datetime:
        if self._unit:
            origin = parse_time(self._origin, zone) if self._origin else 0
            return _instant(origin + round(number * self._unit))
        if _SERIALS[0] <= number < _SERIALS[1] and self._numbers_are_serials():
            # Five decimals of a day are exact to a second. The eleven of a float are exact to a millisecond.
            step = 1000 if len(str(number)) > 14 else SECOND
            return self._day_zero + timedelta(microseconds=round(number * DAY / step) * step)
        digits = str(cell)
        if len(digits) in (8, 12, 14, 16) and digits.isdigit():
            local = parse_time(cell, UTC)
            if local != parse_time(cell, timezone(timedelta(hours=1))):
                return _instant(local).replace(tzinfo=None)
        if number < _YEAR_1990:
            raise BadEvent(
                f"time {digits[:60]!r} is too small for a date; if it counts from some moment, "
                "set `time_unit` and `time_origin` in a profile"
            )
        if "e" in digits.lower() and len(number.as_tuple().digits) < 10:
            raise BadEvent(f"time {digits!r} has lost its last digits; a spreadsheet rounds long numbers")
        return _instant(parse_time(int(number) if number == int(number) else f"{number:f}", UTC))

    def _numbers_are_serials(self) -> bool:
        """Seconds since the start of a log can be as large as Excel dates, but many of them are smaller."""
        if self._has_serials is None:
            numbers = (as_number(str(cell).replace(",", ".")) for cell in self._all_cells())
            inside = Counter(_SERIALS[0] <= n < _SERIALS[1] for n in numbers if n is not None and n >= 1)
            self._has_serials = inside[True] > 9 * inside[False]
            if self._has_serials:
                self._note(
                    f"{self._name}: read numbers as Excel dates; `time_unit` in a profile changes that"
                )
        return self._has_serials

    def _from_text(self, text: str, zone: tzinfo) -> datetime:
        parts = split_cell(text)
        clock = self._clocks[parts[1]] if parts else None
        if parts is None or clock is None:
            if named := _NAMED_ZONE.fullmatch(text):
                return _in_named_zone(self._from_text(named[1], zone), named[2], zone)
            try:
                return datetime.fromisoformat(text.upper())
            except ValueError:
                raise BadEvent(
                    f"time {text[:60]!r} is not a date and time in a known form; "
                    "if it is one, set `time_format` in a profile"
                ) from None
        return on_date(self._dates.get(parts[0]) or self._date(parts[0]), clock)

    def _date(self, text: str) -> datetime:
        readings = date_readings(text)
        if readings and "" not in readings and not self._order:
            self._order, example = find_order(self._name, self._all_cells(), swaps_cells=self._swaps_cells)
            self._note(f"{self._name}: dates are {ORDERS[self._order]}, as {example!r} shows")
        day = readings.get("") or readings.get(self._order or "")
        if day is None:
            manner = f", read {ORDERS[self._order]}," if readings and self._order else ""
            raise BadEvent(f"the date {text!r}{manner} does not exist")
        self._dates[text] = day
        return day


def time_of_day(cell: object) -> TimeOfDay | None:
    """Return None unless the cell holds a time of day and no date."""
    if isinstance(cell, time) or (isinstance(cell, datetime) and cell.year <= 1904):
        return TimeOfDay(timedelta(0, cell.second, cell.microsecond, 0, cell.minute, cell.hour))
    if isinstance(cell, date) and cell.year <= 1900:
        # This is how a workbook stores 24:00.
        return TimeOfDay(timedelta(0))
    if isinstance(cell, timedelta):
        return TimeOfDay(cell)
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return TimeOfDay(timedelta(milliseconds=round(cell * 86_400_000))) if 0 <= cell < 1 else None
    return read_time_of_day(str(keyword_cell(cell)))


def _in_named_zone(local: datetime, name: str, zone: tzinfo) -> datetime:
    """An abbreviation such as CST stands for several zones, so it must fit the zone that the user set."""
    for fold in (0, 1):
        if (moment := local.replace(tzinfo=zone, fold=fold)).tzname() == name:
            return moment
    raise BadEvent(f"{local} is not {name} in {zone}; set --timezone (`timezone` in a profile) to its zone")


def _instant(microseconds: int) -> datetime:
    try:
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=microseconds)
    except OverflowError:
        raise BadEvent("time is outside the years 1970 to 2199") from None


class LocalTimes:
    """A faster `from_datetime` for one zone. It looks up each day once, unless the clocks change that day."""

    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self._midnights: dict[int, int | None] = {}

    def time_of(self, moment: datetime) -> int:
        if moment.tzinfo is None:
            day = moment.toordinal()
            if day not in self._midnights:
                self._midnights[day] = self._plain_midnight(moment)
            if (midnight := self._midnights[day]) is not None:
                seconds = (moment.hour * 60 + moment.minute) * 60 + moment.second
                return midnight + seconds * SECOND + moment.microsecond
        return from_datetime(moment, self.zone)

    def _plain_midnight(self, moment: datetime) -> int | None:
        """Return the start of the day, or None if the clocks change during the day."""
        try:
            first, last = (
                from_datetime(datetime.combine(moment, edge), self.zone) for edge in (time.min, time.max)
            )
        except BadEvent:
            return None
        return first if last - first == DAY - 1 else None
