"""The degradation alarm: raised when failures come faster, cleared when they no longer do."""

import math
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from e10agent.stats.change import ChangeWatch
from e10agent.stats.recovery import RecoveryWatch

# By failures per false alarm, from simulated healthy tools. The alarm benchmark checks them.
_THRESHOLDS = {50: 22, 200: 87, 1000: 440, 10_000: 4000, 100_000: 40_000}


class Onset(NamedTuple):
    """What tripped the alarm: the latest `degraded` gaps, against the `healthy` ones before them."""

    degraded: int
    healthy: int
    mean_before: float


@cache
def threshold(false_alarm_every: int) -> float:
    log_settings, log_thresholds = np.log(list(_THRESHOLDS.items())).T
    return math.exp(np.interp(math.log(false_alarm_every), log_settings, log_thresholds))


def recovery_evidence(false_alarm_every: int) -> float:
    """Whoever accepts more false alarms needs them to end sooner, or the alarm would mostly be up."""
    return min(2.2 * math.log(false_alarm_every / 13), 11)


class Detector:
    """Takes one entity's gaps between incidents, in order. Its memory and its cost per gap are bounded."""

    __slots__ = ("_recovery_evidence", "_threshold", "_watch", "was_luck")

    def __init__(self, false_alarm_every: int) -> None:
        self._threshold = threshold(false_alarm_every)
        self._recovery_evidence = recovery_evidence(false_alarm_every)
        # Whether the gaps of the last alarm that cleared have joined the baseline.
        self.was_luck = False
        self._watch: ChangeWatch | RecoveryWatch = ChangeWatch(self._threshold)

    def copy(self) -> "Detector":
        twin = copy(self)
        twin._watch = self._watch.copy() if isinstance(self._watch, ChangeWatch) else copy(self._watch)
        return twin

    def evict_before(self) -> None:
        if isinstance(self._watch, ChangeWatch):
            self._watch.evict_before()

    @property
    def clearing_gap(self) -> int | None:
        """While the alarm is up, it clears as soon as the present gap has lasted this long. Else None."""
        return self._watch.clearing_gap if isinstance(self._watch, RecoveryWatch) else None

    def add(self, gap: float) -> Onset | None:
        """Take the gap that an incident ended. The answer is not None when that incident raises the alarm."""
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
