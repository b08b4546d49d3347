"""Rows with a date and no time of day. Each is given a place in its day, so that none hides another."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from e10agent.e10.events import EntityKey, Event
from e10agent.e10.states import SDT, UDT

# Stops that touched would be one failure.
GAP = 1


class DatedStops:
    """A day's rows follow each other from midnight, so a later export of that day gives the same events."""

    def __init__(self) -> None:
        self._rows: defaultdict[EntityKey, list[Event]] = defaultdict(list)
        self._earlier_tables: Counter[int] = Counter()
        self._this_table: Counter[int] = Counter()

    def add(self, event: Event) -> None:
        """`event` starts at its day's midnight. A row that an earlier table had too is the same stop."""
        identity = hash((*event[:8], event.end))
        self._this_table[identity] += 1
        if self._this_table[identity] > self._earlier_tables[identity]:
            self._rows[event.tool, event.module].append(event)

    def end_table(self) -> None:
        self._earlier_tables |= self._this_table
        self._this_table.clear()

    def with_several_failures_a_day(self) -> set[EntityKey]:
        """The entities with several failures on one day, between which the time is invented."""
        days = {key: sorted(row.time for row in rows if row.state is UDT) for key, rows in self._rows.items()}
        return {key for key, times in days.items() if any(a == b for a, b in pairwise(times))}

    def placed(self) -> Iterator[Event]:
        while self._rows:
            _, rows = self._rows.popitem()
            free_from = 0
            for row in sorted(rows, key=lambda row: row.time):
                start = max(row.time, free_from) + GAP * (row.state in (UDT, SDT))
                free_from = start + (row.end or row.time) - row.time
                yield row._replace(time=start, end=free_from)
