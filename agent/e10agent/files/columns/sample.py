"""A table's first rows, column by column: the kind of values in each column, and the role that it has."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from enum import Enum, auto
from functools import cached_property
from itertools import islice

from e10agent.config.profile import Profile
from e10agent.errors import BadEvent, UserError
from e10agent.files.cells import Numbers, as_number, is_blank, keyword_cell
from e10agent.files.clock import Clock, time_of_day
from e10agent.files.columns import hints
from e10agent.files.columns.headers import header_key
from e10agent.files.columns.names import USUAL_NAMES
from e10agent.files.columns.tables import Table
from e10agent.text import text_of
from e10agent.times import DAY, HOUR

SAMPLED_ROWS = 1000
# Dates and lengths are slow to parse, so only about this many rows are parsed, spread over the sample.
_PARSED_ROWS = 100
_MAX_VALUES = 100_000
_MICROSECOND = timedelta(microseconds=1)
# Fewer times than this may all be midnight by chance.
_MANY_MIDNIGHTS = 5


class Holds(Enum):
    NOTHING = auto()
    DATES = auto()
    DATES_AND_TIMES = auto()
    TIMES_OF_DAY = auto()
    NUMBERS = auto()
    # Lengths of time with their units, as in `1h 30m`.
    LENGTHS = auto()
    TEXT = auto()


DATED = (Holds.DATES, Holds.DATES_AND_TIMES)
CLOCKED = (Holds.DATES_AND_TIMES, Holds.TIMES_OF_DAY)


class Column:
    def __init__(self, index: int, title: str, cells: list[object], profile: Profile) -> None:
        self.index, self.title, self.cells = index, title, cells
        self._profile = profile
        self._parsed = cells[:: max(1, len(cells) // _PARSED_ROWS)]

    @cached_property
    def values(self) -> Counter[str]:
        return _as_text(Counter(_hashable(self.cells)))

    @property
    def repeats(self) -> bool:
        """Whether the column has a few values that each occur many times. Up to four always qualify."""
        return 0 < len(self.values) <= max(4, min(50, self.values.total() // 2))

    @property
    def is_ticked(self) -> bool:
        """Whether some rows have a tick such as `X`, and the other rows are empty."""
        return 0 < self.values.total() < len(self.cells) and all(map(hints.YES.are_all_of, self.values))

    @cached_property
    def holds(self) -> Holds:
        filled = [cell for cell in self._parsed if not is_blank(cell)]
        if not filled:
            return Holds.TEXT if self.values else Holds.NOTHING
        numeric = _most(_is_number(cell) for cell in filled)
        if not numeric or _names_a_time(self.title):
            # As numbers, 0830 and 0.35 are times of day, but 30 and 120 are not.
            clocks = [time_of_day(cell) is not None for cell in filled]
            if all(clocks) if numeric else _most(clocks):
                return Holds.TIMES_OF_DAY
            if 2 * sum(moment is not None for moment in self._moments) > len(filled):
                return Holds.DATES if self._lacks_clocks(filled) else Holds.DATES_AND_TIMES
        if numeric:
            return Holds.NUMBERS
        return Holds.LENGTHS if 2 * sum(map(bool, self.lengths(HOUR))) > len(filled) else Holds.TEXT

    @cached_property
    def instants(self) -> list[int | None]:
        """Each row's time as it is written, in microseconds. Only the differences are meaningful."""
        if self.holds is Holds.TIMES_OF_DAY:
            return [clock[0] // _MICROSECOND if (clock := time_of_day(c)) else None for c in self._parsed]
        return self._moments

    def lengths(self, unit: int | None) -> list[int | None]:
        numbers = Numbers("", self._profile.decimal_mark, ".", lambda: self.cells)
        lengths: list[int | None] = [None] * len(self._parsed)
        for row, cell in enumerate(self._parsed):
            with suppress(BadEvent, UserError):
                lengths[row] = numbers.duration(cell, unit)
        return lengths

    def until(self, later: "Column") -> list[int | None]:
        """Return each row's time from this column to `later`. A time of day may be on the next day."""
        wraps = Holds.TIMES_OF_DAY in (self.holds, later.holds)
        return [
            None if start is None or end is None else (end - start) % DAY if wraps else end - start
            for start, end in zip(self.instants, later.instants, strict=True)
        ]

    @cached_property
    def _moments(self) -> list[int | None]:
        """The dates, in the order of day and month that reads most cells and spans the least time."""

        def badness(moments: list[int | None]) -> tuple[int, int]:
            read = [moment for moment in moments if moment is not None] or [0]
            return moments.count(None), max(read) - min(read)

        orders = [self._profile.date_order] if self._profile.date_order else ["dmy", "mdy", "ymd"]
        return min(map(self._read_in, orders), key=badness)

    def _read_in(self, order: str) -> list[int | None]:
        profile = self._profile.model_copy(update={"date_order": order})
        clock = Clock("", profile, lambda note: None, lambda: self.cells, False)
        moments: list[int | None] = [None] * len(self._parsed)
        for row, cell in enumerate(self._parsed):
            with suppress(BadEvent, OverflowError):
                moments[row] = (clock.moment(cell, UTC).replace(tzinfo=None) - datetime.min) // _MICROSECOND
        return moments

    def _lacks_clocks(self, filled: list[object]) -> bool:
        if any(moment % DAY for moment in self._moments if moment):
            return False
        written = any(isinstance(cell, str) and ":" in cell for cell in filled)
        return not self._profile.time_unit and (not written or len(filled) >= _MANY_MIDNIGHTS)


class Sample:
    def __init__(self, table: Table, profile: Profile) -> None:
        self.table, self.profile = table, profile
        self.roles = table.columns
        # The columns that must not get a role.
        self.excluded: set[int] = set()
        self._all_values: dict[int, Counter[str]] = {}
        filled = (cells for _, cells in table.rows() if not isinstance(cells, BadEvent) and any(cells))
        self.rows = list(islice(filled, SAMPLED_ROWS))
        self.columns = [
            Column(index, title, [cells[index] if index < len(cells) else "" for cells in self.rows], profile)
            for index, title in enumerate(self.roles.header)
        ]

    def at(self, role: str) -> Column | None:
        return self.columns[self.roles.fields[role]] if self.roles.has(role) else None

    def recognised(self, role: str) -> Column | None:
        """Return the role's column if it was found automatically, and None if the profile names it."""
        return None if role in self.profile.fields else self.at(role)

    def lacks(self, role: str) -> bool:
        """Whether the role still needs a column: it has none, and the profile has not turned it off."""
        return not self.roles.has(role) and role not in self.roles.off

    def free(self, *kinds: Holds) -> list[Column]:
        """Return the columns of these kinds that have no role yet, and whose header is unique."""
        taken, header = {*self.roles.taken, *self.excluded}, self.roles.header
        return [
            column
            for column in self.columns
            if column.index not in taken and header.count(column.title) == 1 and column.title
            if column.holds in kinds
        ]

    def give(self, role: str, column: Column | None) -> None:
        if column and role not in self.roles.off:
            if role in self.roles.unseen:
                self.roles.unseen.remove(role)
                self.roles.header[self.roles.fields[role]] = ""
            self.roles.fields[role] = column.index

    def release(self, *roles: str) -> None:
        for role in filter(self.roles.has, roles):
            del self.roles.fields[role]

    def all_values(self, column: Column, *others: Column) -> Counter[str]:
        """Count the column's values in the whole table. `others` are counted in the same pass, and cached."""
        if len(self.rows) < SAMPLED_ROWS:
            return column.values
        if column.index not in self._all_values:
            counts = {one.index: Counter[object]() for one in (column, *others)}
            rows = (cells for _, cells in self.table.rows() if not isinstance(cells, BadEvent))
            while some := list(islice(rows, SAMPLED_ROWS)):
                for index, count in counts.items():
                    if len(count) < _MAX_VALUES:
                        count.update(_hashable(cells[index] for cells in some if index < len(cells)))
            self._all_values |= {index: _as_text(count) for index, count in counts.items()}
        return self._all_values[column.index]


def _names_a_time(title: str) -> bool:
    is_hinted = any(words.occur_in(title) for words in (hints.TIME, hints.START, hints.END))
    is_usual = header_key(title) in (*USUAL_NAMES["time"], *USUAL_NAMES["end"])
    return (is_hinted or is_usual) and not hints.unit_in(title) and not hints.says_length(title)


def _hashable(cells: Iterable[object]) -> Iterable[object]:
    return (cell for cell in cells if not isinstance(cell, (list, dict)))


def _as_text(cells: Counter[object]) -> Counter[str]:
    counts = Counter[str]()
    for cell, count in cells.items():
        if not is_blank(cell):
            counts[text_of(keyword_cell(cell), "a cell")] += count
    return counts


def share(facts: Sequence[bool]) -> float:
    return sum(facts) / len(facts) if facts else 0


def _most(facts: Iterable[bool]) -> bool:
    return share(list(facts)) > 0.5


def _is_number(cell: object) -> bool:
    return as_number(str(cell).replace(",", ".")) is not None
