"""The reverse arrangement test for a trend in the gaps between failures (E10 A2-2)."""

import math
from array import array
from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

FEWEST_FAILURES = 4
EXACT_UP_TO = 200

# Table A2-1, upper critical values from 4 failures to 12. Four failures can't reach 99%.
_TABLE = {
    0.9: (6, 9, 12, 16, 20, 25, 31, 37, 43),
    0.95: (6, 9, 13, 17, 22, 27, 33, 39, 46),
    0.99: (7, 10, 14, 19, 24, 30, 36, 43, 50),
}
# These are rounded as in A2-2.5, so that the verdict matches one worked out from the standard.
_NORMAL_QUANTILES = {0.9: 1.282, 0.95: 1.645, 0.99: 2.33}


def reversals(gaps: Sequence[int]) -> float:
    """Count the pairs of gaps in which the earlier gap is the shorter. Two equal gaps count half."""
    return _half_reversals(np.asarray(gaps))[0] / 2


def _half_reversals(gaps: NDArray[np.int64]) -> tuple[int, NDArray[np.int64]]:
    """Return twice the number of reversals, and the sorted gaps. It is a merge sort that counts
    as it goes."""
    if len(gaps) <= 64:
        pairs = len(gaps) * (len(gaps) - 1) // 2
        return pairs + int(np.triu(np.sign(gaps - gaps[:, None])).sum()), np.sort(gaps)
    in_earlier, earlier = _half_reversals(gaps[: len(gaps) // 2])
    in_later, later = _half_reversals(gaps[len(gaps) // 2 :])
    across = earlier.searchsorted(later, "left").sum() + earlier.searchsorted(later, "right").sum()
    return in_earlier + in_later + int(across), np.sort(np.concatenate((earlier, later)), kind="stable")


@lru_cache(maxsize=16_384)
def critical_reversals(failures: int, confidence: float) -> tuple[int, int]:
    """Return two limits. A count up to the first shows degradation, and one from the second on
    improvement."""
    pairs = failures * (failures - 1) // 2
    if failures <= 12:
        upper = _TABLE[confidence][failures - FEWEST_FAILURES]
    else:
        upper = math.ceil(_NORMAL_QUANTILES[confidence] * _deviation(failures) + pairs / 2 - 0.5)
    return pairs - upper, upper


def direction(reversals: float, failures: int, confidence: float) -> int | None:
    """Return E10's verdict: 1 for improving, -1 for degrading, 0 for neither, or None with too
    few failures."""
    if failures < FEWEST_FAILURES:
        return None
    lower, upper = critical_reversals(failures, confidence)
    return 1 if reversals >= upper else -1 if reversals <= lower else 0


def p_value(reversals: float, failures: int) -> float | None:
    """Return the one-sided chance of a count this far from the middle, if there is no trend.

    The result errs on the large side: a half is rounded toward the middle, and ties are not allowed for.
    """
    if failures < FEWEST_FAILURES:
        return None
    pairs = failures * (failures - 1) // 2
    tail = math.ceil(min(reversals, pairs - reversals))
    if failures <= EXACT_UP_TO:
        return float(_exact_distribution(failures)[tail])
    return float(ndtr((tail + 0.5 - pairs / 2) / _deviation(failures)))


def _deviation(failures: int) -> float:
    return math.sqrt((2 * failures + 5) * (failures - 1) * failures / 72)


@lru_cache(maxsize=EXACT_UP_TO)
def _exact_distribution(failures: int) -> NDArray[np.float64]:
    """The chance of at most 0, 1, 2… reversals, as far as the middle."""
    middle = failures * (failures - 1) // 4 + 2
    at_most = np.ones(middle)
    # The nth gap adds from 0 to n - 1 reversals, each with the same chance.
    for n in range(2, failures + 1):
        sums = np.cumsum(at_most)
        at_most = sums.copy()
        at_most[n:] -= sums[:-n]
        at_most /= n
    return at_most


class SlidingReversals:
    """Keeps the count of reversals for a list of gaps that changes only at its ends."""

    __slots__ = ("_halves", "_in_order", "_sorted")

    def __init__(self, gaps: Sequence[int] = ()) -> None:
        self._in_order = array("q", gaps)
        self._sorted = array("q", sorted(gaps))
        self._halves = _half_reversals(np.asarray(gaps))[0] if len(gaps) > 1 else 0

    def __len__(self) -> int:
        return len(self._sorted)

    def append(self, gap: int) -> None:
        self._halves += self._halves_as_last(gap)
        insort(self._sorted, gap)
        self._in_order.append(gap)

    def drop_last(self) -> None:
        gap = self._in_order.pop()
        del self._sorted[bisect_left(self._sorted, gap)]
        self._halves -= self._halves_as_last(gap)

    def drop_first(self) -> None:
        gap = self._in_order.pop(0)
        del self._sorted[bisect_left(self._sorted, gap)]
        self._halves -= 2 * len(self._sorted) - self._halves_as_last(gap)

    def count_after(self, first_gap: int) -> float:
        """Return the count of reversals as if `first_gap` were put in front of the list."""
        return (self._halves + 2 * len(self._sorted) - self._halves_as_last(first_gap)) / 2

    def _halves_as_last(self, gap: int) -> int:
        return bisect_left(self._sorted, gap) + bisect_right(self._sorted, gap)
