"""One measurement over time, in memory that does not grow with its sample rate.

Samples are kept in buckets, each with a count, a mean and a spread. Older buckets are merged into wider ones.
For example, a bucket from a day ago covers at most 45 minutes. A window of one day is therefore off by at
most that much at its start, and is exact at its end.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from operator import mul

from e10agent.e10.ledger import Period
from e10agent.stats.capability import Moments

# A bucket is at most 1/32 as wide as it is old, or about a second wide.
_AGE_BITS = 6
_LEAST_WIDTH_BITS = 20
# Age is counted from this many buckets before the newest, so that a few wrong future dates merge nothing.
_KEPT_APART = 16
_LEAST_GROWTH = 64
_MOST_REMEMBERED = 16


class MomentSeries:
    def __init__(self, edges: Sequence[int] = ()) -> None:
        """No bucket will reach across one of the sorted `edges`."""
        self._edges = edges
        self._firsts, self._lasts, self._counts = array("q"), array("q"), array("q")
        self._means, self._spreads = array("d"), array("d")
        self._merge_at = _LEAST_GROWTH
        # For each first bucket: where the last sum from it stopped, and its result. Scrapes repeat these
        # sums.
        self._remembered: dict[int, tuple[int, Moments]] = {}

    def __len__(self) -> int:
        return len(self._firsts)

    def add(self, time: int, value: float) -> None:
        index = bisect_left(self._lasts, time)
        if index < len(self._firsts):
            self._remembered.clear()
            if self._firsts[index] <= time:
                self._absorb(index, Moments(1, value))
                return
        self._firsts.insert(index, time)
        self._lasts.insert(index, time)
        self._counts.insert(index, 1)
        self._means.insert(index, value)
        self._spreads.insert(index, 0.0)
        if len(self._firsts) >= self._merge_at:
            self._merge_aged()

    def remove(self, time: int, value: float) -> None:
        """Remove a sample that was added earlier."""
        index = bisect_left(self._lasts, time)
        if index == len(self._firsts) or self._firsts[index] > time:
            return
        self._remembered.clear()
        rest = self._bucket(index).without(value)
        self._counts[index], self._means[index], self._spreads[index] = rest
        if not rest.samples:
            del self._firsts[index], self._lasts[index], self._counts[index]
            del self._means[index], self._spreads[index]

    def total(self) -> Moments:
        return self._remembered_sum(0, len(self))

    def before(self, edge: int) -> Moments:
        return self._remembered_sum(0, bisect_left(self._lasts, edge))

    def within(self, period: Period) -> Moments | None:
        """Return the moments of a period, or None if a bucket would move an edge by over 1/32 of the period.

        A bucket that lies across an edge counts on the side where its middle is.
        """
        after = period.end + period.closed
        edges = [self._nearest_boundary(time) for time in (period.start, after)]
        (first, first_blur), (stop, stop_blur) = edges
        is_sharp = 32 * max(first_blur, stop_blur) <= after - period.start
        return self._remembered_sum(first, stop) if is_sharp else None

    def _remembered_sum(self, first: int, stop: int) -> Moments:
        reached, moments = self._remembered.get(first, (first, Moments()))
        if reached > stop:
            reached, moments = first, Moments()
        if reached < stop:
            moments = moments.merged(self._sum(reached, stop))
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[first] = stop, moments
        return moments

    def _nearest_boundary(self, time: int) -> tuple[int, int]:
        """Return how many buckets count as before `time`, and how far that boundary is from `time`."""
        index = bisect_left(self._lasts, time)
        if index == len(self._firsts) or self._firsts[index] >= time:
            return index, 0
        before, after = time - self._firsts[index], self._lasts[index] - time
        return index + (before > after), min(before, after)

    def _sum(self, first: int, stop: int) -> Moments:
        counts, origin = self._counts[first:stop], self._means[first]
        offsets = [mean - origin for mean in self._means[first:stop]]
        samples = sum(counts)
        centre = sum(map(mul, counts, offsets)) / samples
        between = sum(map(mul, counts, [(offset - centre) * (offset - centre) for offset in offsets]))
        return Moments(samples, origin + centre, sum(self._spreads[first:stop]) + between)

    def _bucket(self, index: int) -> Moments:
        return Moments(self._counts[index], self._means[index], self._spreads[index])

    def _absorb(self, index: int, more: Moments) -> None:
        self._counts[index], self._means[index], self._spreads[index] = self._bucket(index).merged(more)

    def _merge_aged(self) -> None:
        firsts, lasts, edges = self._firsts, self._lasts, self._edges
        aged = len(firsts) - _KEPT_APART
        present, kept = lasts[aged], [0]
        for index in range(1, aged):
            into, last = kept[-1], lasts[index]
            bits = max((present - last).bit_length() - _AGE_BITS, _LEAST_WIDTH_BITS)
            same_cell = firsts[into] >> bits == last >> bits
            if same_cell and bisect_right(edges, firsts[into]) == bisect_right(edges, last):
                lasts[into] = last
                self._absorb(into, self._bucket(index))
            else:
                kept.append(index)
        for whole in (firsts, lasts, self._counts):
            whole[:aged] = array("q", [whole[index] for index in kept])
        for real in (self._means, self._spreads):
            real[:aged] = array("d", [real[index] for index in kept])
        self._merge_at = len(firsts) + max(_LEAST_GROWTH, len(firsts) // 2)
        self._remembered.clear()
