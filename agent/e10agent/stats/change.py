"""Detects that failures have begun to come faster, with a Shiryaev-Roberts statistic on the ranks of the
gaps.

`ChangeWatch` keeps the latest 260 gaps. After each new gap it asks, for each m up to 60: "how much more
likely is the order of these gaps, if the rate doubled or tripled m gaps ago, than if it never changed?" The
statistic is the weighted sum of those likelihood ratios. When it reaches the threshold, the m with the
largest ratio says where the change began.

For example, suppose that the newest of 50 gaps is the shortest. That gives a ratio of about 2.5 for m = 1,
far below the default threshold of 440. If the next few gaps are among the shortest too, each multiplies the
ratio again, and the threshold is soon reached.

These rules hold:

- Only the ranks of the gaps are evidence. So the rate of false alarms is the same however the gaps of a
  healthy tool are distributed.
- Equal gaps are never evidence.
- A change counts only if the mean gap before it is over 1.5 times the mean gap after it.
- The exact statistic is slow, so a cheap approximation decides when to compute it.
"""

from array import array
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable
from typing import Self

import numpy as np
from numpy.typing import NDArray

# A change is looked for among the latest LOOKBACK gaps. The rest of the KEPT gaps are the baseline.
LOOKBACK = 60
KEPT = 260
SHORTEST_BASELINE = 8
# The weight of a change, by the length of its baseline. A short baseline may be lucky, which gives an alarm
# that is slow to clear. With a long baseline, chance alone reaches a given level nearly twice as often.
BASELINE_WEIGHTS = {SHORTEST_BASELINE: 0.3, 25: 1.0, 55: 1.0, 65: 0.55}
# The rises in the failure rate that are looked for, and the weight of each.
RATE_FACTORS = {2.0: 0.4, 3.0: 0.6}
# Ranks alone would raise the alarm for a very regular tool whose gaps became only slightly shorter.
LEAST_RISE = 1.5
# The exact statistic is computed only once the cheap one has reached this, or a tenth of the threshold.
SCREEN = 45

_RUN_LENGTHS = np.arange(1, LOOKBACK + 1)
_WEIGHTS = np.interp(np.arange(KEPT), list(BASELINE_WEIGHTS), list(BASELINE_WEIGHTS.values()))


def evidence_by_run_length(gaps: NDArray[np.float64], longest_run: int) -> NDArray[np.float64]:
    """Return, for each m from 1, the likelihood ratio of the ranks if the rate rose for the last m gaps.

    Sort the n gaps longest first. Give the last m gaps the weight w and the others the weight 1, and let c be
    the running sums of the weights. The ratio is then wᵐ n! / ∏c. Equal gaps share their weights evenly
    (Efron's rule), so that ties are never evidence.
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
    """Follows the gaps of a tool that has no alarm. `baseline` has earlier gaps that are known to
    be healthy."""

    __slots__ = ("_ascending", "_fresh", "_rough", "_threshold", "gaps")

    def __init__(self, threshold: float, baseline: Iterable[float] = ()) -> None:
        self._threshold = threshold
        self.gaps = array("d", baseline)[-KEPT:]
        # The same gaps, sorted when they are first needed.
        self._ascending = array("d")
        self._fresh = 0
        self._rough = dict.fromkeys(RATE_FACTORS, 0.0)

    def copy(self) -> Self:
        other = object.__new__(type(self))
        other._threshold, other.gaps, other._ascending = self._threshold, self.gaps[:], array("d")
        other._fresh, other._rough = self._fresh, self._rough.copy()
        return other

    def drop_caches(self) -> None:
        self._ascending = array("d")

    def add(self, gap: float) -> int:
        """Take a gap. Return how many of the latest gaps belong to a change, or 0 if no change is shown."""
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
        """Keep the cheap statistic, because gaps that shrink slowly may become short enough later."""

    def _rough_evidence(self, gap: float) -> float:
        """The cheap statistic. Each gap keeps the rank that it had on arrival, so one update is enough."""
        ascending = self._ascending
        longer = 1 - (bisect_left(ascending, gap) + bisect_right(ascending, gap)) / (2 * len(ascending))
        total = 0.0
        for w, weight in RATE_FACTORS.items():
            # The cap prevents an overflow when the gaps keep shrinking, but too slowly to raise the alarm.
            self._rough[w] = ratio = min((self._rough[w] + 1) * w * longer ** (w - 1), 1e12)
            total += weight * ratio
        return total
