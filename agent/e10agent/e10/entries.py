"""One entity's events as compact columns, sorted into the order in which the machine applies them."""

from array import array
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from e10agent.e10.event_content import Content

ABSENT = -1
NEVER = 2**62


class Entries:
    """The entries are sorted by time, then by `Content.rank`, then by arrival.

    A repeat is kept too. It has the time and the identity of its original, so the machine can recognise it.
    """

    def __init__(self) -> None:
        self.times = array("q")
        self.contents: list[Content] = []
        self.identities = array("q")
        self.cycles = array("q")
        self.counters = array("q")
        # The earliest time at which anything has changed. The machine resets this when it applies the
        # entries.
        self.changed_from = NEVER
        # Events before this time are in a summary. Any further such event is ignored.
        self.compacted_before = 0
        # Nothing after this time counts, because the tool is retired.
        self.ceiling = NEVER
        # Entries before this time were dropped from memory. A change that needs one of them sets `is_stale`,
        # which means that the tool must be read again from the journal.
        self.evicted_before = 0
        self.is_stale = False
        self._unsorted_from = NEVER
        self._sorted_length = 0

    @property
    def columns(self) -> tuple[Any, ...]:
        return self.times, self.contents, self.identities, self.cycles, self.counters

    def sort(self) -> None:
        if self._unsorted_from != NEVER:
            times, contents = self.times, self.contents
            first = bisect_left(times, self._unsorted_from, 0, self._sorted_length)
            ranks = np.fromiter((content.rank for content in contents[first:]), np.int32)
            order = np.lexsort((ranks, np.frombuffer(times[first:], np.int64)))
            for column in (times, self.identities, self.cycles, self.counters):
                column[first:] = array("q", np.frombuffer(column[first:], np.int64)[order].tobytes())
            contents[first:] = [contents[index] for index in (order + first).tolist()]
            self._mark_changed(self._unsorted_from)
            self._unsorted_from = NEVER

    def start_at(self, compacted_before: int) -> None:
        older = self.instant(compacted_before).start
        for column in self.columns:
            del column[:older]
        self.compacted_before = self.changed_from = compacted_before

    def evict_before(self, count: int, evicted_before: int) -> None:
        """Drop the first `count` entries, which must be all the entries before `evicted_before`."""
        # Make copies, because an array does not give back memory when items are deleted.
        self.times, self.contents, self.identities, self.cycles, self.counters = (
            column[count:] for column in self.columns
        )
        self.evicted_before = evicted_before

    def append(self, time: int, content: Content, identity: int, cycles: int, counter: int) -> None:
        if time < self.compacted_before or time < self.evicted_before:
            self.is_stale |= time >= self.compacted_before
            return
        if time > self.ceiling:
            return
        times = self.times
        if self._unsorted_from != NEVER:
            self._unsorted_from = min(self._unsorted_from, time)
        elif times and time <= times[-1] and (time < times[-1] or content.rank < self.contents[-1].rank):
            self._unsorted_from, self._sorted_length = time, len(times)
        if time < self.changed_from:
            self.changed_from = time
        times.append(time)
        self.contents.append(content)
        self.identities.append(identity)
        self.cycles.append(cycles)
        self.counters.append(counter)

    def instant(self, time: int) -> range:
        self.sort()
        self.is_stale |= self.compacted_before <= time < self.evicted_before
        return range(bisect_left(self.times, time), bisect_right(self.times, time))

    def rewrite(self, index: int, content: Content) -> None:
        self.contents[index] = content
        self._mark_changed(self.times[index])

    def revise(self, time: int) -> None:
        """Mark the entries from `time` on to be applied again."""
        self.is_stale |= time < self.evicted_before
        self._mark_changed(time)

    def _mark_changed(self, time: int) -> None:
        # One microsecond earlier, so that the machine does not take it for an addition to the last instant.
        self.changed_from = min(self.changed_from, time - 1)
