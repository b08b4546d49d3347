"""Gives a time of day to rows that have only a date.

If all stops of a day began at midnight, they would overlap and count as one. So they are put one after
another from midnight, in the order of their rows. For example, stops of 30 and 60 minutes on one day become
00:00 to 00:30 and 00:30 to 01:30. A later export of the same day then gives the same events, and adds no
duplicates.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from e10agent.e10.events import EntityKey, Event
from e10agent.e10.states import SDT, UDT

# One microsecond is left before each stop, because stops that touch count as one failure.
GAP = 1


class DatedStops:
    def __init__(self) -> None:
        self._rows: defaultdict[EntityKey, list[Event]] = defaultdict(list)
        self._earlier_tables: Counter[int] = Counter()
        self._this_table: Counter[int] = Counter()

    def add(self, event: Event) -> None:
        """`event` starts at its day's midnight. A row that an earlier table also had is skipped."""
        identity = hash((*event[:8], event.end))
        self._this_table[identity] += 1
        if self._this_table[identity] > self._earlier_tables[identity]:
            self._rows[event.tool, event.module].append(event)

    def end_table(self) -> None:
        self._earlier_tables |= self._this_table
        self._this_table.clear()

    def with_several_failures_a_day(self) -> set[EntityKey]:
        """Return the entities that failed more than once on a day, at unknown intervals."""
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
