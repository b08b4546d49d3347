"""The statistic of the repair alarm, which says that incidents cost more downtime than they used to.

It uses the rank statistic of `change.py`, which looks for a run of small values. So each incident's downtime
is turned into a *brevity*, its negative logarithm, which is small when the repair was slow. While the alarm
is active, the baseline is frozen, and a CUSUM of the new downtimes' ranks in it collects evidence of
recovery.

For example, a tool has 50 incidents of about 1 h each, and then its repairs take three times as long. The
alarm is raised after about 11 of them.

These rules hold:

- Only repairs that have ended count.
- The alarm is raised when the repair that completes the evidence ends, even if its incident has more failures
  later.
- The alarm clears when the next incident begins. Only then is it known that the last downtime stayed short.
- A rise of less than a half in the geometric mean downtime is ignored.
"""

import math
from array import array
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

import numpy as np
from numpy.typing import NDArray

from e10agent.stats.alarm import recovery_evidence, threshold
from e10agent.stats.change import LEAST_RISE, ChangeWatch
from e10agent.stats.episodes import Episode, Episodes, Progress
from e10agent.stats.incidents import AFTER_RESET, Incidents
from e10agent.stats.recovery import after_rank, count_above

# Added to each downtime, in microseconds, so that a downtime of zero has a logarithm.
_SECOND = 1_000_000
# Recovery needs this share of the degradation alarm's evidence, because a rank says less than a length.
RECOVERY_SHARE = 0.7


def _brevity(downtime: int) -> float:
    """Turn a downtime into a value that is small when things are bad, as a gap is."""
    return -math.log(downtime + _SECOND)


class _BrevityWatch(ChangeWatch):
    __slots__ = ()

    @staticmethod
    def _matters(mean_before: NDArray[np.float64], mean_after: NDArray[np.float64]) -> NDArray[np.bool_]:
        return mean_before - mean_after > math.log(LEAST_RISE)

    def _when_nothing_matters(self) -> None:
        """Reset the cheap statistic. Many logs give every stop one length, which would keep it high."""
        self._rough = dict.fromkeys(self._rough, 0.0)


@dataclass(slots=True)
class _State(Progress):
    # While the alarm is active, `watch` is frozen and `ascending` has its sorted values.
    watch: _BrevityWatch
    ascending: Sequence[float] = ()
    recovery: float = 0

    def copy(self) -> Self:
        return replace(self, watch=self.watch.copy())


class SlowRepairs(Episodes[_State]):
    """The episodes of one entity's repair alarm."""

    def __init__(self, false_alarm_every: int) -> None:
        self._threshold = threshold(false_alarm_every)
        self._enough = RECOVERY_SHARE * recovery_evidence(false_alarm_every)
        super().__init__(_State(_BrevityWatch(self._threshold)))

    def drop_caches(self) -> None:
        super().drop_caches()
        self._state.watch.drop_caches()

    def revise(
        self,
        since: int,
        incidents: Incidents,
        downtimes: Sequence[int],
        ends: Sequence[int],
        repaired: int,
        after: int = -1,
    ) -> None:
        """Update the episodes. Everything before the time `since` must be unchanged since the last call.

        The first `repaired` failures have ended. Incidents up to the time `after` are ignored.
        """

        def add(state: _State, number: int) -> None:
            if incidents.gaps[number] == AFTER_RESET:
                self._end(state, ())
            failures = incidents.failures(number, number + 1)
            trips = slice(failures.start, min(failures.stop, repaired))
            if incidents.times[number] > after:
                self._add(state, number, downtimes[trips], ends[trips])

        # The last incident before any time may get more failures after that time.
        self._run(add, max(bisect_left(incidents.times, since) - 1, 0), len(incidents) - 1, len(incidents))

    def _add(self, state: _State, number: int, downtimes: Sequence[int], ends: Sequence[int]) -> None:
        if state.open:
            state.open = state.open._replace(stop=number + 1)
            briefer = count_above(state.ascending, _brevity(sum(downtimes)))
            state.recovery = after_rank(state.recovery, (briefer + 0.5) / (len(state.ascending) + 1))
            if state.recovery >= self._enough:
                self._end(state, state.watch.gaps)
            return
        before = state.watch
        for so_far, end in zip(accumulate(downtimes), ends, strict=True):
            state.watch = before.copy() if len(downtimes) > 1 else before
            if run := state.watch.add(_brevity(so_far)):
                baseline = state.watch.gaps[:-run]
                mean = sum(math.exp(-value) for value in baseline) / len(baseline) - _SECOND
                state.open = Episode(end, number + 1 - run, number + 1, len(baseline), max(round(mean), 0))
                state.watch = _BrevityWatch(self._threshold, baseline)
                state.ascending, state.recovery = array("d", sorted(baseline)), 0
                return

    def _end(self, state: _State, baseline: Sequence[float]) -> None:
        self._close(state)
        state.watch, state.ascending = _BrevityWatch(self._threshold, baseline), ()
