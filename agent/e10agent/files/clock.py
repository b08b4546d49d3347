"""A table's times: text, date cells, serial numbers, epochs, and counts from an origin."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal

from e10agent.config.profile import Profile
from e10agent.errors import BadEvent, UserError
from e10agent.files.ambiguities import Doubt
from e10agent.files.cells import Remembered, as_number, keyword_cell
from e10agent.files.spellings import STAMP, TimeOfDay, date_readings, time_of_day
from e10agent.times import DAY, SECOND, from_datetime, parse_time

_MIDNIGHT = time()
# Excel's day numbers for 1970 to 2199. As an epoch they would all fall on 1 or 2 January 1970.
_SERIALS = (25_569, 109_574)
_YEAR_1990 = 631_152_000
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SHORTEST_DATE = len("46000")
_NAMED_ZONE = re.compile(r"(.{6,60}[\dMm]) ([A-Z]{2,3}T)")
_SET_ORDER = "--date-order (`date_order` in a profile)"


class Clock:
    """Reads one table's times. Only for a date such as 01/02/2026 is the whole table consulted."""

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
        """The cell's date and time; without a zone if it is a local time."""
        if self._iso_first and type(cell) is str and cell[13:14] == ":" and cell[4] == "-":
            try:
                return datetime.fromisoformat(cell)
            except ValueError:
                pass
        if type(cell) is str:
            first, _, rest = cell.partition(" ")
            if (day := self._dates.get(first)) and (clock := self._clocks[rest or "0:00"]):
                return _combined(day, clock)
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
        """A date and a time of day from two cells."""
        if self._layout and isinstance(day, str) and isinstance(clock, str):
            return self._by_layout(f"{day.strip()} {clock.strip()}")
        found = self.time_of_day(clock)
        if found is None:
            if len(str(clock)) < _SHORTEST_DATE:
                raise BadEvent(f"time {str(clock)!r} is not a time of day; write it as in 08:30")
            return self.moment(clock, zone)
        return self.at_clock(self.moment(day, zone), found)

    def at_clock(self, day: datetime, clock: TimeOfDay) -> datetime:
        """Of a day that has been read already."""
        return _combined(datetime.combine(day, _MIDNIGHT, day.tzinfo), clock)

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
            # Five decimals of a day are good to a second, and a float's eleven to a millisecond.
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
            raise BadEvent(f"time {digits!r} has lost its last digits, as a spreadsheet does to long numbers")
        return _instant(parse_time(int(number) if number == int(number) else f"{number:f}", UTC))

    def _numbers_are_serials(self) -> bool:
        """Seconds since the start of a log pass through the same range, but they begin below it."""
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
        stamp = STAMP.fullmatch(text.lower())
        clock = self._clocks[stamp["clock"] or "0:00"] if stamp else None
        if stamp is None or clock is None:
            if named := _NAMED_ZONE.fullmatch(text):
                return _in_named_zone(self._from_text(named[1], zone), named[2], zone)
            try:
                return datetime.fromisoformat(text.upper())
            except ValueError:
                raise BadEvent(
                    f"time {text[:60]!r} is not a date and time in a known form; "
                    "if it is one, set `time_format` in a profile"
                ) from None
        return _combined(self._dates.get(stamp["date"]) or self._date(stamp["date"]), clock)

    def _date(self, text: str) -> datetime:
        readings = date_readings(text)
        if readings and "" not in readings:
            self._order = self._order or self._find_order()
        day = readings.get("") or readings.get(self._order or "")
        if day is None:
            manner = f", read {_ORDERS[self._order]}," if readings and self._order else ""
            raise BadEvent(f"the date {text!r}{manner} does not exist")
        self._dates[text] = day
        return day

    def _find_order(self) -> str:
        texts: dict[str, None] = {}
        date_cells: set[date] = set()
        for cell in self._all_cells():
            if isinstance(cell, date):
                date_cells.add(date(cell.year, cell.month, cell.day))
            elif isinstance(cell, str) and cell.partition(" ")[0] in texts:
                continue
            elif stamp := STAMP.fullmatch(" ".join(str(keyword_cell(cell)).lower().split())):
                texts[stamp["date"]] = None
        readings = {text: found for text in texts if (found := date_readings(text)) and "" not in found}
        orders = [order for order in _ORDERS if all(order in found for found in readings.values())]
        if not orders:
            clash = {
                next(text for text, found in readings.items() if order not in found)
                for order in ("dmy", "mdy")
            }
            raise UserError(
                f"{self._name}: the dates {' and '.join(sorted(clash))} are not in the same order"
            )
        only_early = date_cells and max(cell.day for cell in date_cells) <= 12 and not self._swaps_cells
        if only_early and all(len(found) == 1 for found in readings.values()):
            texts_days = [found[orders[0]].date() for found in readings.values()]
            raise _swapped_doubt(self._name, date_cells, texts_days, orders[0])
        days = {order: [found[order] for found in readings.values()] for order in orders}
        spans = {order: (max(found) - min(found)).days + 1 for order, found in days.items()}
        if "ymd" in orders and len(orders) == 2:
            # Mistaking the day for a two-digit year spreads a few weeks over many years.
            orders = [order for order in orders if spans[order] < 30 * min(spans.values())]
        for text, found in readings.items():
            if len({found[order] for order in orders}) > 1:
                choices = " or ".join(f"{order} ({found[order]:%d %b %Y})" for order in orders)
                problem = f"day and month can't be told apart anywhere in the file, as in {text!r}"
                likeliest = min(orders, key=spans.__getitem__)
                raise Doubt(
                    f"{self._name}: {problem}; set {_SET_ORDER} to {choices}",
                    {"date_order": likeliest},
                    f"{problem}; `date_order: {likeliest}` is a guess, which spreads the rows least",
                )
        example = max(readings, key=lambda text: readings[text][orders[0]].day)
        self._note(f"{self._name}: dates are {_ORDERS[orders[0]]}, as {example!r} shows")
        return orders[0]


def _swapped_doubt(name: str, cells: set[date], others: list[date], order: str) -> Doubt:
    def spread(days: Iterable[date]) -> timedelta:
        every = [*days, *others]
        return max(every) - min(every)

    are_swapped = spread(cell.replace(month=cell.day, day=cell.month) for cell in cells) < spread(cells)
    problem = "dates up to the 12th are date cells and later ones are text"
    return Doubt(
        f"{name}: {problem}, so the spreadsheet has probably swapped day and month; use the original export, "
        f"set `swapped_date_cells: true` in a profile, or confirm the cells with {_SET_ORDER}",
        {"date_order": order, "swapped_date_cells": are_swapped},
        f"{problem}; `swapped_date_cells` is a guess, which spreads the rows least",
    )


def _combined(midnight: datetime, clock: TimeOfDay) -> datetime:
    since, zone = clock
    return (midnight if zone is None else midnight.replace(tzinfo=zone)) + since


def _in_named_zone(local: datetime, name: str, zone: tzinfo) -> datetime:
    """A name such as CST stands for several zones, so it only confirms the one that was set."""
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
    """`from_datetime` for one zone, which consults the zone once a day unless the clocks change on it."""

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
        try:
            first, last = (
                from_datetime(datetime.combine(moment, edge), self.zone) for edge in (time.min, time.max)
            )
        except BadEvent:
            return None
        return first if last - first == DAY - 1 else None
