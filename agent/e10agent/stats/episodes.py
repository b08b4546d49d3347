"""Episodes, which record when an alarm was active, and the episodes of one entity's degradation alarm."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar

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


@dataclass(slots=True, kw_only=True)
class Progress:
    """How far a detector has come. A subclass adds the detector's own memory."""

    # The number of incidents that it has taken, and of episodes that have ended.
    taken: int = 0
    ended: int = 0
    open: Episode | None = None

    def copy(self) -> Self:
        return replace(self)


State = TypeVar("State", bound=Progress)


class Episodes(Generic[State]):
    """Runs a detector over the incidents. The result is the same in whatever order they became known."""

    def __init__(self, first: State) -> None:
        self._state = first
        self._checkpoints = Checkpoints(first)
        self.episodes: list[Episode] = []

    def drop_caches(self) -> None:
        self._checkpoints.drop_caches()

    def _run(self, add: Callable[[State, int], None], unchanged: int, final: int, count: int) -> None:
        """Call `add` with the number of each of `count` incidents, apart from those that need no new look.

        The first `unchanged` incidents are the same as in the last run. Those from `final` on may still
        grow, so they are added to a copy of the state, and the next run takes them again.
        """
        if unchanged < self._state.taken:
            self._state = self._checkpoints.back_to(unchanged)
        state = self._state
        del self.episodes[state.ended :]
        for number in range(state.taken, count):
            if number == final:
                state = state.copy()
            add(state, number)
            state.taken = number + 1
            if state.taken % STRIDE == 0 and number < final:
                self._checkpoints.keep(state.taken, state)
        if state.open:
            self.episodes.append(state.open)

    def _close(self, state: State, *, was_luck: bool = False) -> None:
        if state.open:
            self.episodes.append(state.open._replace(was_luck=was_luck))
            state.open, state.ended = None, len(self.episodes)


@dataclass(slots=True)
class _State(Progress):
    detector: Detector

    def copy(self) -> Self:
        return replace(self, detector=self.detector.copy())


class Degradations(Episodes[_State]):
    """The episodes of one entity's degradation alarm."""

    def __init__(self, false_alarm_every: int) -> None:
        super().__init__(_State(Detector(false_alarm_every)))
        self._false_alarm_every = false_alarm_every

    def drop_caches(self) -> None:
        super().drop_caches()
        self._state.detector.drop_caches()

    def revise(self, since: int, incidents: Incidents) -> None:
        """Update the episodes. The incidents before the time `since` must not have changed."""

        def add(state: _State, number: int) -> None:
            if (gap := incidents.gaps[number]) == AFTER_RESET:
                state.detector = Detector(self._false_alarm_every)
            elif onset := state.detector.add(gap):
                first = number + 1 - onset.degraded
                state.open = Episode(incidents.times[number], first, number, onset.healthy, onset.mean_before)
            if state.open and (quiet := state.detector.clearing_gap):
                state.open = state.open._replace(stop=number + 1, quiet=quiet)
            else:
                self._close(state, was_luck=state.detector.was_luck)

        self._run(add, bisect_left(incidents.times, since), len(incidents), len(incidents))
