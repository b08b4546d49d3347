"""Caches the two sums behind trend and growth, so that a scrape need not go through an entity's history."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from e10agent.e10.timeline import Timeline
from e10agent.stats.trend import SlidingReversals, reversals

# Up to this many failures, adding them up again is as quick as a running sum, and more precise.
_FEW = 24
# This many gaps can be sorted again in well under a millisecond.
_SOON_SORTED = 512


class TrendSums:
    """In each method, `span` has the numbers of a period's productive failures.

    `origin` is the productive clock at the start of that period.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._watch = timeline.watch()
        self._times, self._clock = timeline.failures.productive_times, timeline.failures.productive_clock
        # For each window: the failures that were last asked about, and the gaps between them.
        self._windows: dict[str, tuple[range, SlidingReversals]] = {}
        # A number of failures from the first on, and the sum of the logs of their clocks. Zeros are left out.
        self._logged = (0, 0.0)
        # A number of failures from the first on, and their count of reversals.
        self._counted = (0, 0.0)

    def catch_up(self) -> None:
        changed = self._watch.take()
        if changed is None:
            return
        valid = bisect_left(self._times, changed)
        if valid < self._logged[0]:
            self._logged = (0, 0.0)
        if valid < self._counted[0]:
            self._counted = (0, 0.0)
        for window, (span, gaps) in list(self._windows.items()):
            if span.stop - valid > len(span) // 2:
                del self._windows[window]
            elif span.stop > valid:
                for _ in range(valid, span.stop):
                    gaps.drop_last()
                self._windows[window] = (range(span.start, valid), gaps)

    def reversals(self, window: str, span: range, origin: int) -> float:
        if len(span) < 2:
            return 0
        if span.start or origin or not window:
            return self._reversals(window, span, origin)
        if self._counted[0] != span.stop:
            # The count is cached until the next failure, so a short list of gaps need not be kept as well.
            self._counted = span.stop, self._reversals(window * (span.stop > _SOON_SORTED), span, origin)
        return self._counted[1]

    def _reversals(self, window: str, span: range, origin: int) -> float:
        """The first gap shrinks as a window moves, so it is counted separately from the rest."""
        first_gap = self._clock[span.start] - origin
        if not window:
            return reversals([first_gap, *self._gaps(span)])
        held, gaps = self._windows.get(window, (range(0), None))
        if gaps is None or span.start not in held or span.stop < held.stop or len(span) > 2 * len(held):
            gaps = SlidingReversals(self._gaps(span))
        elif span != held:
            for _ in range(held.start, span.start):
                gaps.drop_first()
            for gap in self._gaps(range(held.stop - 1, span.stop)):
                gaps.append(gap)
        self._windows[window] = (span, gaps)
        return gaps.count_after(first_gap)

    def log_sum(self, span: range, origin: int, total: int) -> tuple[int, float]:
        """Return how many of the failures are after the origin, and their sum of ln(total / age)."""
        first = bisect_right(self._clock, origin, span.start, span.stop)
        count = span.stop - first
        if count <= _FEW:
            return count, sum(
                [math.log(total / (clock - origin)) for clock in self._clock[first : span.stop]]
            )
        # If every failure is close to the end, the difference below would be mostly rounding error.
        if origin == 0 and 2 * self._clock[first] < total:
            if self._logged[0] != span.stop:
                self._logged = span.stop, float(np.log(self.ages(range(span.stop), 0).clip(1)).sum())
            return count, count * math.log(total) - self._logged[1]
        return count, float(np.log(total / self.ages(range(first, span.stop), origin)).sum())

    def ages(self, span: range, origin: int) -> NDArray[np.int64]:
        return np.array(self._clock[span.start : span.stop], dtype=np.int64) - origin

    def _gaps(self, span: range) -> Sequence[int]:
        return [later - earlier for earlier, later in pairwise(self._clock[span.start : span.stop])]
