"""Every alarm in one entity's incidents, kept up to date as those grow or are revised."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from e10agent.stats.alarm import Detector
from e10agent.stats.checkpoints import STRIDE, Checkpoints
from e10agent.stats.incidents import AFTER_RESET, Incidents


class Episode(NamedTuple):
    """An alarm of any kind. It is over by a reset, or when the incident `stop` begins."""

    raised: int
    # The numbers of its incidents so far, which start before `raised`.
    first: int
    stop: int
    # How many values they were compared with, and the mean of those.
    baseline: int
    mean_before: float
    # It is also over when the clock has run this far past the close of its last incident.
    quiet: float = math.inf
    # Its gaps, and the one that cleared it, have joined the baseline.
    was_luck: bool = False


@dataclass(slots=True)
class _State:
    detector: Detector
    taken: int = 0
    ended: int = 0
    open: Episode | None = None

    def copy(self) -> "_State":
        return replace(self, detector=self.detector.copy())


class Degradations:
    """The outcome depends on the incidents alone, not on the revisions by which they came."""

    def __init__(self, false_alarm_every: int) -> None:
        self._false_alarm_every = false_alarm_every
        self._state = _State(Detector(false_alarm_every))
        self._checkpoints = Checkpoints(self._state)
        self._episodes: list[Episode] = []

    @property
    def episodes(self) -> Sequence[Episode]:
        return self._episodes

    def evict_before(self) -> None:
        self._checkpoints.evict_before()
        self._state.detector.evict_before()

    def revise(self, since: int, incidents: Incidents) -> None:
        """`incidents` are as they were before the time `since`."""
        if (unchanged := bisect_left(incidents.times, since)) < self._state.taken:
            self._state = self._checkpoints.back_to(unchanged)[1]
        state = self._state
        del self._episodes[state.ended :]
        for number in range(state.taken, len(incidents)):
            self._add(number, incidents.times[number], incidents.gaps[number])
            state.taken = number + 1
            if state.taken % STRIDE == 0:
                self._checkpoints.keep(state.taken, state)
        if state.open:
            self._episodes.append(state.open)

    def _add(self, number: int, time: int, gap: float) -> None:
        state = self._state
        if gap == AFTER_RESET:
            state.detector = Detector(self._false_alarm_every)
        elif onset := state.detector.add(gap):
            state.open = Episode(time, number + 1 - onset.degraded, number, onset.healthy, onset.mean_before)
        if state.open and (quiet := state.detector.clearing_gap):
            state.open = state.open._replace(stop=number + 1, quiet=quiet)
        elif state.open:
            self._episodes.append(state.open._replace(was_luck=state.detector.was_luck))
            state.open, state.ended = None, len(self._episodes)
