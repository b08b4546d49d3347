"""What a running counter has gained (counting rule 22).

A counter keeps its level, which is the highest reading since its last reset. A reading at or above the level
gains the difference. What a lower reading means depends on the reading after it:

    500000, 500100, 0, 500300    The 0 is a dip. It gains nothing, and 500300 gains 200.
    500000, 500100, 40, 140      The 40 follows a reset, and gains 40.

Until that next reading has arrived, a drop counts as a reset. The counter remembers the drop, so that the
machine can go back and count it again if it turns out to be a dip.
"""

from collections.abc import Callable
from typing import NamedTuple

from e10agent.e10.entries import ABSENT


def is_at_level(reading: int, level: int) -> bool:
    """Whether a reading is less than a tenth below the level, or above it."""
    return reading != ABSENT and 10 * (level - reading) < level


class Drop(NamedTuple):
    time: int
    reading: int
    level_before: int
    is_dip: bool


class Counter(NamedTuple):
    level: int = ABSENT
    # The entity's total unknown time and total productive time when the level was read.
    unknown_clock: int = 0
    productive_clock: int = 0
    # Set while the latest reading is a drop of a tenth or more.
    drop: Drop | None = None

    def after(
        self,
        time: int,
        reading: int,
        clocks: tuple[int, int],
        maximum: int | None,
        next_reading: Callable[[], int],
    ) -> tuple["Counter", int]:
        """Return the counter after a reading, and what it gained.

        `next_reading` returns the next reading that differs from this one, or ABSENT.
        """
        level = self.level
        if self.drop and reading == self.drop.reading:
            return self if self.drop.is_dip else Counter(reading, *clocks, self.drop), 0
        if reading >= level:
            return Counter(reading, *clocks), 0 if level == ABSENT else reading - level
        if is_at_level(reading, level):
            return self._replace(drop=None), 0
        drop = Drop(time, reading, level, is_at_level(next_reading(), level))
        if drop.is_dip:
            return self._replace(drop=drop), 0
        before_roll_over = maximum + 1 - level if maximum and level <= maximum < 2 * level else 0
        return Counter(reading, *clocks, drop), before_roll_over + reading

    def unknown_share(self, later: "Counter") -> float:
        """Return the share of the gain up to `later` that falls in unknown time, assuming an even rate of
        work."""
        unknown = later.unknown_clock - self.unknown_clock
        return unknown / (unknown + later.productive_clock - self.productive_clock) if unknown > 0 else 0
