"""Noticing that a degraded tool has recovered: a CUSUM of its gaps against the baseline from before."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

# The gaps that trip an alarm overstate the rise in rate, so its estimate starts from a modest one.
PRIOR_RISE = 1.6
PRIOR_GAPS = 8
RISE_LIMITS = (1.8, 2.7)
# An alarm this short whose gaps score this well on the whole was a run of bad luck.
LUCK_GAPS = 120
LUCK_SCORE = 0.75


def count_above(ascending: Sequence[float], value: float) -> float:
    """How many of `ascending` are greater than `value`. Equal ones count half."""
    return len(ascending) - (bisect_left(ascending, value) + bisect_right(ascending, value)) / 2


def after_rank(evidence: float, badness: float) -> float:
    """A CUSUM's evidence of recovery, after a value that is worse than this share of the healthy ones.

    A tenth of a bad tool's values are taken to look healthy, so that no single one counts for much.
    """
    return max(0, evidence - math.log(0.1 + 2.7 * badness * badness))


class Hazard:
    """The failures that the baseline tool would expect within a gap. A healthy gap scores 1 on average."""

    __slots__ = ("_gaps", "_scores")

    def __init__(self, baseline: Sequence[float]) -> None:
        ascending = np.sort(baseline)
        mean = ascending.mean()
        gaps, group, ties = np.unique(ascending, return_inverse=True, return_counts=True)
        scores = np.bincount(group, np.cumsum(1 / np.arange(len(ascending), 0, -1))) / ties
        # On a very regular tool, a gap a little short of all the others is still a healthy one.
        scores = np.maximum(scores, np.minimum(gaps / mean, 1))
        if gaps[0] > 0:
            gaps, scores = np.append(0, gaps), np.append(0, scores)
        # Past the longest gap, the rate is that of the baseline's longest quarter: low for a bursty tool.
        longest = ascending[-(len(ascending) // 4) - 1 :]
        tail = max(mean, (longest[1:] - longest[0]).mean())
        self._gaps = array("d", np.append(gaps, gaps[-1] + tail))
        self._scores = array("d", np.append(scores, scores[-1] + 1))

    def score(self, gap: float) -> float:
        return _along(self._gaps, self._scores, bisect_right(self._gaps, gap), gap)

    def shortest_gap_scoring(self, score: float) -> float:
        if score <= self._scores[0]:
            return 0
        return _along(self._scores, self._gaps, bisect_left(self._scores, score), score)


def _along(xs: Sequence[float], ys: Sequence[float], after: int, x: float) -> float:
    """On the line between the points `after - 1` and `after`; the last line goes on for ever."""
    after = min(after, len(xs) - 1)
    return ys[after - 1] + (x - xs[after - 1]) * (ys[after] - ys[after - 1]) / (xs[after] - xs[after - 1])


class RecoveryWatch:
    """Follows the gaps of a degraded tool. The baseline is frozen, so bad never becomes normal.

    `enough` is the log likelihood ratio, healthy against degraded, that counts as recovery.
    """

    __slots__ = ("_enough", "_evidence", "_gaps", "_hazard", "_rise", "_seen", "baseline")

    def __init__(self, baseline: Sequence[float], degraded: Sequence[float], enough: float) -> None:
        self._enough = enough
        self.baseline = baseline
        self._gaps = tuple(degraded)
        self._hazard = Hazard(baseline)
        self._evidence = 0.0
        # Gaps and their total score, with the prior's.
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
        # Gaps that may be the start of a recovery say nothing of how bad it was.
        if self._evidence == 0:
            self._estimate_rise()

    def gaps_of_bad_luck(self, last_gap: float) -> Sequence[float]:
        """Those of the alarm that `last_gap` has cleared, if they were healthy after all.

        Leaving out mere bad luck would make the baseline better than the tool, and false alarms more common.
        """
        gaps = (*self._gaps, last_gap)
        # One very long gap must not pass off a truly bad stretch as luck.
        total = sum(min(self._hazard.score(gap), 4) for gap in gaps)
        was_luck = len(gaps) <= LUCK_GAPS and total >= LUCK_SCORE * len(gaps)
        return gaps if was_luck else ()

    def _estimate_rise(self) -> None:
        self._rise = min(max(self._seen[0] / self._seen[1], RISE_LIMITS[0]), RISE_LIMITS[1])
