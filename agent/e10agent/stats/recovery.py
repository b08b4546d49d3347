"""Detects that a degraded tool has recovered, with a CUSUM of its gaps against its earlier baseline.

Each gap gets a *score*: the number of failures that the healthy tool would expect in a gap of that length. A
healthy gap scores 1 on average, and a gap at three times the rate scores a third.

If the degraded rate is r times the healthy rate, a gap adds (r - 1) × score - log r to the evidence of
recovery. The evidence never goes below zero. The alarm clears when it reaches a limit, which is about 9.6 by
default.

For example, with r = 2.7 a gap that scores 1 adds 0.71, so about 13 healthy gaps clear the alarm. A gap that
scores a third takes away 0.43. The gap that is under way counts too, so one run of about six healthy MTBFs
clears the alarm without a further failure. `clearing_gap` gives that length.
"""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

# The gaps that raise an alarm overstate the rise in rate, so the estimate of it starts from a modest prior.
PRIOR_RISE = 1.6
PRIOR_GAPS = 8
RISE_LIMITS = (1.8, 2.7)
# An alarm was mere bad luck if it had at most this many gaps, and their mean score is at least this.
LUCK_GAPS = 120
LUCK_SCORE = 0.75


def count_above(ascending: Sequence[float], value: float) -> float:
    """How many of `ascending` are greater than `value`. Equal ones count half."""
    return len(ascending) - (bisect_left(ascending, value) + bisect_right(ascending, value)) / 2


def after_rank(evidence: float, badness: float) -> float:
    """Return a CUSUM's evidence of recovery after one more value.

    `badness` is the share of the healthy values that are better than this one. A tenth of a bad tool's values
    are assumed to look healthy, so that no single value counts for much.
    """
    return max(0, evidence - math.log(0.1 + 2.7 * badness * badness))


class Hazard:
    """Scores a gap by the baseline's cumulative hazard: the failures that a healthy tool would
    expect in it."""

    __slots__ = ("_gaps", "_scores")

    def __init__(self, baseline: Sequence[float]) -> None:
        ascending = np.sort(baseline)
        mean = ascending.mean()
        gaps, group, ties = np.unique(ascending, return_inverse=True, return_counts=True)
        scores = np.bincount(group, np.cumsum(1 / np.arange(len(ascending), 0, -1))) / ties
        # On a very regular tool, a gap that is slightly shorter than all the others is still healthy.
        scores = np.maximum(scores, np.minimum(gaps / mean, 1))
        if gaps[0] > 0:
            gaps, scores = np.append(0, gaps), np.append(0, scores)
        # Beyond the longest gap, use the rate of the longest quarter of the gaps. It is low for a bursty
        # tool.
        longest = ascending[-(len(ascending) // 4) - 1 :]
        tail = max(mean, (longest[1:] - longest[0]).mean())
        self._gaps = array("d", np.append(gaps, gaps[-1] + tail))
        self._scores = array("d", np.append(scores, scores[-1] + 1))

    def score(self, gap: float) -> float:
        return _interpolate(self._gaps, self._scores, bisect_right(self._gaps, gap), gap)

    def shortest_gap_scoring(self, score: float) -> float:
        if score <= self._scores[0]:
            return 0
        return _interpolate(self._scores, self._gaps, bisect_left(self._scores, score), score)


def _interpolate(xs: Sequence[float], ys: Sequence[float], after: int, x: float) -> float:
    """Interpolate between the points `after - 1` and `after`. Beyond the last point, extend the last line."""
    after = min(after, len(xs) - 1)
    return ys[after - 1] + (x - xs[after - 1]) * (ys[after] - ys[after - 1]) / (xs[after] - xs[after - 1])


class RecoveryWatch:
    """Follows the gaps of a degraded tool, and compares them with its frozen baseline.

    `enough` is the log likelihood ratio of healthy to degraded that counts as recovery.
    """

    __slots__ = ("_enough", "_evidence", "_gaps", "_hazard", "_rise", "_seen", "baseline")

    def __init__(self, baseline: Sequence[float], degraded: Sequence[float], enough: float) -> None:
        self._enough = enough
        self.baseline = baseline
        self._gaps = tuple(degraded)
        self._hazard = Hazard(baseline)
        self._evidence = 0.0
        # The number of gaps and their total score, including the prior.
        self._seen = (
            PRIOR_GAPS + len(degraded),
            PRIOR_GAPS / PRIOR_RISE + sum(map(self._hazard.score, degraded)),
        )
        self._estimate_rise()

    @property
    def clearing_gap(self) -> int:
        """How long the present gap must last to show recovery."""
        score = (self._enough - self._evidence) / (self._rise - 1)
        return max(1, math.ceil(self._hazard.shortest_gap_scoring(score)))

    def add(self, gap: float) -> None:
        """Take a gap shorter than `clearing_gap`."""
        if len(self._gaps) < LUCK_GAPS:
            self._gaps += (gap,)
        score = self._hazard.score(gap)
        self._seen = (self._seen[0] + 1, self._seen[1] + score)
        self._evidence = max(0, self._evidence + (self._rise - 1) * score - math.log(self._rise))
        # Gaps that may be the start of a recovery must not lower the estimate of the degraded rate.
        if self._evidence == 0:
            self._estimate_rise()

    def gaps_of_bad_luck(self, last_gap: float) -> Sequence[float]:
        """Return the gaps of the alarm that `last_gap` has cleared, if they look healthy as a whole.

        Leaving out mere bad luck would make the baseline better than the tool, and false alarms more common.
        """
        gaps = (*self._gaps, last_gap)
        # Each score is capped, so that one very long gap can't make a really bad period look like bad luck.
        total = sum(min(self._hazard.score(gap), 4) for gap in gaps)
        was_luck = len(gaps) <= LUCK_GAPS and total >= LUCK_SCORE * len(gaps)
        return gaps if was_luck else ()

    def _estimate_rise(self) -> None:
        self._rise = min(max(self._seen[0] / self._seen[1], RISE_LIMITS[0]), RISE_LIMITS[1])
