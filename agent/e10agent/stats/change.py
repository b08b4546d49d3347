"""Noticing that failures have begun to come faster: a Shiryaev-Roberts statistic on the ranks of the gaps.

Ranks make the false alarm rate the same however the gaps of a healthy tool are distributed.
"""

from array import array
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import NDArray

# A change is looked for among this many of the latest gaps, against the rest of those that are kept.
LOOKBACK = 60
KEPT = 260
SHORTEST_BASELINE = 8
# The weight of a change by the length of its baseline. A short baseline that happened to be lucky gives an
# alarm that is slow to clear. Against a long one, chance reaches a given level nearly twice as often.
BASELINE_WEIGHTS = {SHORTEST_BASELINE: 0.3, 25: 1.0, 55: 1.0, 65: 0.55}
# The rises in the failure rate that are looked for, and the weight of each.
RATE_FACTORS = {2.0: 0.4, 3.0: 0.6}
# Ranks alone would flag a very regular tool whose gaps shrank by a hair.
LEAST_RISE = 1.5
# The exact statistic is worked out only once a cheap one has reached this, or a tenth of the threshold.
SCREEN = 45

_RUN_LENGTHS = np.arange(1, LOOKBACK + 1)
_WEIGHTS = np.interp(np.arange(KEPT), list(BASELINE_WEIGHTS), list(BASELINE_WEIGHTS.values()))


def evidence_by_run_length(gaps: NDArray[np.float64], longest_run: int) -> NDArray[np.float64]:
    """For m from 1: the likelihood ratio of the ranks, had the rate risen for the last m gaps.

    Sort the gaps longest first, give those of the run the weight w and the others 1, and let c be the
    running sums of the weights: the ratio is wᵐ n! / ∏c. Equal gaps share their weights evenly (Efron's
    rule), so that ties are never evidence.
    """
    longest_first = np.sort(-gaps)
    run = -gaps[::-1][:longest_run]
    longer = longest_first.searchsorted(run, "left")
    equal = longest_first.searchsorted(run, "right") - longer
    places = np.arange(1.0, len(gaps) + 1)[:, None]
    # Row j - 1, column m - 1: the share of the j longest gaps that are among the last m.
    shares = np.clip((places - longer) / equal, 0, 1).cumsum(axis=1) / places
    evidence = np.zeros(longest_run)
    for w, weight in RATE_FACTORS.items():
        evidence += weight * w ** _RUN_LENGTHS[:longest_run] / (1 + (w - 1) * shares).prod(axis=0)
    return evidence


class ChangeWatch:
    """Follows the gaps of a tool that is taken to be healthy, `baseline` being those known to be."""

    __slots__ = ("_ascending", "_fresh", "_rough", "_threshold", "gaps")

    def __init__(self, threshold: float, baseline: Iterable[float] = ()) -> None:
        self._threshold = threshold
        self.gaps = array("d", baseline)[-KEPT:]
        # The same gaps, sorted when they are first needed.
        self._ascending = array("d")
        self._fresh = 0
        self._rough = dict.fromkeys(RATE_FACTORS, 0.0)

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin._threshold, twin.gaps, twin._ascending = self._threshold, self.gaps[:], array("d")
        twin._fresh, twin._rough = self._fresh, self._rough.copy()
        return twin

    def evict_before(self) -> None:
        self._ascending = array("d")

    def add(self, gap: float) -> int:
        """How many of the latest gaps belong to a change, or 0 while the evidence falls short."""
        if not self._ascending:
            self._ascending = array("d", sorted(self.gaps))
        if len(self.gaps) == KEPT:
            del self._ascending[bisect_left(self._ascending, self.gaps.pop(0))]
        self.gaps.append(gap)
        insort(self._ascending, gap)
        self._fresh += 1
        if self._rough_evidence(gap) < min(SCREEN, self._threshold / 10):
            return 0
        count = len(self.gaps)
        longest_run = min(LOOKBACK, self._fresh, count - SHORTEST_BASELINE)
        if longest_run < 1:
            return 0
        gaps, runs = np.array(self.gaps), _RUN_LENGTHS[:longest_run]
        in_run = gaps[::-1][:longest_run].cumsum()
        matters = self._matters((gaps.sum() - in_run) / (count - runs), in_run / runs)
        if not matters.any():
            self._when_nothing_matters()
            return 0
        evidence = matters * _WEIGHTS[count - runs] * evidence_by_run_length(gaps, longest_run)
        return int(evidence.argmax()) + 1 if evidence.sum() >= self._threshold else 0

    @staticmethod
    def _matters(mean_before: NDArray[np.float64], mean_after: NDArray[np.float64]) -> NDArray[np.bool_]:
        return mean_before > LEAST_RISE * mean_after

    def _when_nothing_matters(self) -> None:
        """The cheap statistic is kept, as gaps that shrink slowly may yet come to matter."""

    def _rough_evidence(self, gap: float) -> float:
        """The same statistic, but with each gap's rank frozen when it came, which makes it a recursion."""
        ascending = self._ascending
        longer = 1 - (bisect_left(ascending, gap) + bisect_right(ascending, gap)) / (2 * len(ascending))
        total = 0.0
        for w, weight in RATE_FACTORS.items():
            # The cap keeps it finite while gaps shrink for ever, too slowly to count.
            self._rough[w] = ratio = min((self._rough[w] + 1) * w * longer ** (w - 1), 1e12)
            total += weight * ratio
        return total
