"""An entity's cycles and rejects over time, from counts and from the readings of running counters."""

from functools import partial
from typing import NamedTuple

from e10agent.e10.counters import Counter, is_at_level
from e10agent.e10.entries import ABSENT, NEVER, Entries
from e10agent.e10.ledger import Tally

_CYCLES, _REJECTS = range(2)


class Counters(NamedTuple):
    cycles: Counter = Counter()
    rejects: Counter = Counter()

    def misjudged_drop(self, entries: Entries, start: int) -> int:
        """Return the time of a drop that was counted wrongly, or NEVER.

        The entries from index `start` on can show that a reset was really a dip, or that a dip was really a
        reset.
        """
        earliest = NEVER
        for which, (_, _, _, drop) in enumerate(self):
            if drop:
                following = _next_reading(entries, start, which, drop.reading)
                if is_at_level(following, drop.level_before) != drop.is_dip:
                    earliest = min(earliest, drop.time)
        return earliest


class Counts:
    def __init__(self, counter_max: int | None) -> None:
        self._counter_max = counter_max
        # Cycles, rejects, and then the part of each that was made in unknown time. `totals.py` has the same
        # order.
        self.tallies = Tally(), Tally(), Tally(), Tally()
        self.cycles = self.tallies[_CYCLES]

    def add(self, entries: Entries, index: int, counters: Counters, clocks: tuple[int, int]) -> Counters:
        """Count one entry, and return the counters after it. `clocks` are the unknown and productive time."""
        time, after = entries.times[index], list(counters)
        for which, given in enumerate((entries.cycles[index], entries.contents[index].rejects or ABSENT)):
            amount, before = given, counters[which]
            if (reading := _reading(entries, index, which)) != ABSENT:
                following = partial(_next_reading, entries, index + 1, which, reading)
                after[which], gain = before.after(time, reading, clocks, self._counter_max, following)
                if given == ABSENT:
                    amount = gain
                    if unseen := gain * before.unknown_share(after[which]):
                        self.tallies[2 + which].add(time, unseen)
            if amount > 0:
                self.tallies[which].add(time, amount)
        return Counters(*after)


def _reading(entries: Entries, index: int, which: int) -> int:
    if which == _CYCLES:
        return entries.counters[index]
    return ABSENT if (reading := entries.contents[index].reject_count) is None else reading


def _next_reading(entries: Entries, start: int, which: int, other_than: int) -> int:
    for index in range(start, len(entries.times)):
        reading = _reading(entries, index, which)
        if reading not in (ABSENT, other_than) and not entries.contents[index].void:
            return reading
    return ABSENT
