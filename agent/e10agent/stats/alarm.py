"""The detector of the degradation alarm, which says that a tool has incidents more often than it used to.

Its input is the *gaps* between a tool's incidents, in order, from `incidents.py`. It is always in one of two
phases:

    healthy:   a `ChangeWatch` (change.py) looks for a run of short gaps. That raises the alarm.
    degraded:  a `RecoveryWatch` (recovery.py) compares new gaps with the healthy ones, until they match.

For example, a tool has 50 gaps of about 100 h, and then its rate triples. After about 12 gaps of about 33 h,
the alarm is raised. The 50 earlier gaps are its *baseline*. After a repair, about 13 normal gaps clear the
alarm.

These rules hold:

- The baseline is frozen while the alarm is active, so a bad tool never becomes its own norm.
- The gaps of a cleared alarm join the baseline only if they turn out to have been mere bad luck.
- The thresholds are set so that a healthy tool gives one false alarm in `false_alarm_every` incidents.
"""

import math
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from e10agent.stats.change import ChangeWatch
from e10agent.stats.recovery import RecoveryWatch

# The threshold for each value of `false_alarm_every`. They come from simulated healthy tools, and the alarm
# benchmark checks them.
_THRESHOLDS = {50: 22, 200: 87, 1000: 440, 10_000: 4000, 100_000: 40_000}


class Onset(NamedTuple):
    """What raised the alarm: the latest `degraded` gaps, compared with the `healthy` gaps before them."""

    degraded: int
    healthy: int
    mean_before: float


@cache
def threshold(false_alarm_every: int) -> float:
    log_settings, log_thresholds = np.log(list(_THRESHOLDS.items())).T
    return math.exp(np.interp(math.log(false_alarm_every), log_settings, log_thresholds))


def recovery_evidence(false_alarm_every: int) -> float:
    """Return the evidence that clears an alarm.

    A setting with more false alarms needs less, or a healthy tool's alarm would be up most of the time.
    """
    return min(2.2 * math.log(false_alarm_every / 13), 11)


class Detector:
    """Takes one entity's gaps between incidents, in order. Its memory and its work for each gap
    are bounded."""

    __slots__ = ("_recovery_evidence", "_threshold", "_watch", "was_luck")

    def __init__(self, false_alarm_every: int) -> None:
        self._threshold = threshold(false_alarm_every)
        self._recovery_evidence = recovery_evidence(false_alarm_every)
        # Whether the last cleared alarm was mere bad luck, so that its gaps have joined the baseline.
        self.was_luck = False
        self._watch: ChangeWatch | RecoveryWatch = ChangeWatch(self._threshold)

    def copy(self) -> "Detector":
        other = copy(self)
        other._watch = self._watch.copy() if isinstance(self._watch, ChangeWatch) else copy(self._watch)
        return other

    def drop_caches(self) -> None:
        if isinstance(self._watch, ChangeWatch):
            self._watch.drop_caches()

    @property
    def clearing_gap(self) -> int | None:
        """The alarm clears as soon as the present gap is this long. It is None while there is no alarm."""
        return self._watch.clearing_gap if isinstance(self._watch, RecoveryWatch) else None

    def add(self, gap: float) -> Onset | None:
        """Take the gap before a new incident. Return an `Onset` if that incident raises the alarm."""
        watch = self._watch
        if isinstance(watch, RecoveryWatch):
            if gap < watch.clearing_gap:
                watch.add(gap)
            else:
                lucky = watch.gaps_of_bad_luck(gap)
                self._watch, self.was_luck = (
                    ChangeWatch(self._threshold, (*watch.baseline, *lucky)),
                    bool(lucky),
                )
            return None
        run = watch.add(gap)
        if not run:
            return None
        baseline = watch.gaps[:-run]
        self._watch = RecoveryWatch(baseline, watch.gaps[-run:], self._recovery_evidence)
        return Onset(run, len(baseline), sum(baseline) / len(baseline))
