"""Episodes, which record when an alarm was up, and the episodes of one entity's degradation alarm."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from e10agent.stats.alarm import Detector
from e10agent.stats.checkpoints import STRIDE, Checkpoints
from e10agent.stats.incidents import AFTER_RESET, Incidents


class Episode(NamedTuple):
    """One alarm of any kind, from when it was raised. It ends at a reset, or when incident `stop` begins."""

    raised: int
    # It covers the incidents numbered from `first` to just before `stop`. They start before `raised`.
    first: int
    stop: int
    # How many values those incidents were compared with, and the mean of those values.
    baseline: int
    mean_before: float
    # The alarm also ends when the clock has run this far past the close of its last incident.
    quiet: float = math.inf
    # Its gaps, and the gap that cleared it, have joined the baseline.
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
    """Runs the detector over the incidents. The result is the same in whatever order they became known."""

    def __init__(self, false_alarm_every: int) -> None:
        self._false_alarm_every = false_alarm_every
        self._state = _State(Detector(false_alarm_every))
        self._checkpoints = Checkpoints(self._state)
        self._episodes: list[Episode] = []

    @property
    def episodes(self) -> Sequence[Episode]:
        return self._episodes

    def drop_caches(self) -> None:
        self._checkpoints.drop_caches()
        self._state.detector.drop_caches()

    def revise(self, since: int, incidents: Incidents) -> None:
        """Update the episodes. The incidents before the time `since` must be unchanged since the
        last call."""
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
