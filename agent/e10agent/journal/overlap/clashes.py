"""Finds the stored row that a new row of a file would contradict, or would count a second time.

A new row can clash in three ways:

- It has the id of a stored row, with another time or content.
- It has counts or measurements for a time that a stored row has counted already.
- It gives a state in time that is already known, and that state is not the one in force. A new interval
  clashes with any known state that it overlaps.

For example, the database has "08:00 productive" and "12:00 standby" from one import. A file with only "10:00
down" clashes with the row of 08:00. A file with "13:00 down" does not, because the import ends at 12:00.

A stored row that the file repeats never causes a clash. So a file with all three rows, 08:00, 10:00 and
12:00, is accepted. Contradictions within one file are left to the counting rules.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from operator import attrgetter

from e10agent.e10.events import Event
from e10agent.e10.states import UNKNOWN
from e10agent.journal.overlap.stored import (
    CYCLES,
    INTERVALS,
    POINTS,
    REJECTS,
    SAMPLES,
    Aspect,
    Stored,
    StoredRow,
    aspects_of,
    end_of,
    meets,
)
from e10agent.times import SECOND

_time_of = attrgetter("time")


class Clashes:
    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self._known, self._reaches = cache(stored.known), cache(self._reaches_of_intervals)

    def of(self, event: Event) -> StoredRow | None:
        return self.of_id(event) or self.of_counts(event) or self.of_state(event)

    def of_id(self, event: Event) -> StoredRow | None:
        row = self._stored.by_id.get(event.id)
        return row if row and row not in self._stored.repeated else None

    def of_state(self, event: Event) -> StoredRow | None:
        if not any(name in (POINTS, INTERVALS) for name, _ in aspects_of(event)):
            return None
        return self._among_intervals(event) or self._among_points(event)

    def of_counts(self, event: Event) -> StoredRow | None:
        for aspect in aspects_of(event):
            if aspect in (CYCLES, REJECTS, SAMPLES):
                for row in (*self.same_instant(aspect, event), *self._counting_that_time(aspect, event)):
                    if _counts_the_same(aspect, event, row.event):
                        return row
        return None

    def same_instant(self, aspect: Aspect, event: Event) -> Iterator[StoredRow]:
        """Yield the stored rows at the event's time, allowing for one side having rounded to
        whole seconds."""
        rows, time = self._stored.rows(aspect), event.time
        if time % SECOND:
            near = [row for whole in (0, SECOND) for row in _at(rows, time - time % SECOND + whole)]
        else:
            near = [row for row in _at(rows, time - SECOND + 1, time + SECOND) if row.time != time]
        return (row for row in (*_at(rows, time), *near) if row not in self._stored.repeated)

    def _among_intervals(self, event: Event) -> StoredRow | None:
        rows, reaches = self._stored.rows((INTERVALS, event.mes)), self._reaches(event.mes)
        for index in range(bisect_right(reaches, event.time), bisect_left(rows, end_of(event), key=_time_of)):
            row = rows[index]
            overlaps = row not in self._stored.repeated and end_of(row.event) > event.time
            if overlaps and (event.end is not None or event.state is not row.event.state):
                return row
        return None

    def _reaches_of_intervals(self, mes: bool) -> list[int]:
        """Return, for each stored interval, the latest end among it and the intervals before it."""
        return list(accumulate((end_of(row.event) for row in self._stored.rows((INTERVALS, mes))), max))

    def _among_points(self, event: Event) -> StoredRow | None:
        rows, time, end = self._stored.rows((POINTS, event.mes)), event.time, end_of(event)
        for row in _at(rows, time, end):
            if row not in self._stored.repeated and row.event.state is not UNKNOWN:
                return row
        in_force = next(iter(self._around(rows, time)), None)
        if in_force is None or not meets(self._known(event.mes), time, end):
            return None
        # If an interval has ended since that row, the row's state has ended with it.
        reaches = self._reaches(event.mes)
        if bisect_right(reaches, time) > bisect_right(reaches, in_force.time):
            return None
        span = self._stored.span_at(event.mes, time)
        return None if event.end is None and span and span.state is event.state else in_force

    def _around(self, rows: Sequence[StoredRow], time: int) -> list[StoredRow]:
        """Return the row in force at `time` and the next row, but not those that the file repeats."""
        following = bisect_right(rows, time, key=_time_of)
        around = rows[following - 1 : following + 1] if following else ()
        return [row for row in around if row not in self._stored.repeated]

    def _counting_that_time(self, aspect: Aspect, event: Event) -> Iterator[StoredRow]:
        stored, time = self._stored, event.time
        rows = stored.rows(aspect)
        following = bisect_right(rows, time, key=_time_of)
        if aspect == SAMPLES or following == len(rows) or not meets(stored.confirmed(aspect), time, time + 1):
            return
        # A running counter also counts what was done while the state was unknown.
        is_running = aspect == CYCLES and rows[following].event.cycles is None
        if is_running or not stored.has_states or stored.span_at(False, time) or stored.span_at(True, time):
            yield from self._around(rows, time)


def _at(rows: Sequence[StoredRow], start: int, end: int | None = None) -> Sequence[StoredRow]:
    last = bisect_left(rows, start + 1 if end is None else end, key=_time_of)
    return rows[bisect_left(rows, start, key=_time_of) : last]


def _counts_the_same(aspect: Aspect, new: Event, old: Event) -> bool:
    if aspect == SAMPLES:
        return not (new.measurements or {}).keys().isdisjoint(old.measurements or {})
    if aspect == CYCLES and new.cycles is None and old.cycles is None:
        # More readings of a running counter count nothing twice. They clash only if they differ at one
        # instant.
        return new.time == old.time and new.cycle_count != old.cycle_count
    if aspect == REJECTS and not new.rejects and not old.rejects:
        return new.time == old.time and new.reject_count != old.reject_count
    return True
