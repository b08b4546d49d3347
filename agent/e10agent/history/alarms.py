"""The degradation alarm of each entity, and its explanation."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

from e10agent.config.tools import Alarm
from e10agent.e10 import totals
from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period
from e10agent.e10.timeline import Timeline
from e10agent.history.history import History
from e10agent.stats.episodes import Episode, Episodes, Mark
from e10agent.times import SECOND, format_time

MOST_REASONS = 5

_CLOCK_TOTALS = {
    "productive": (totals.PRODUCTIVE,),
    "uptime": (totals.PRODUCTIVE, totals.STANDBY, totals.ENGINEERING),
    "cycles": (totals.CYCLES,),
}


class Reason(NamedTuple):
    # Empty for the failures that came with none.
    reason: str
    failures: int
    # How many there would have been at its rate in the baseline.
    expected: float


class Degradation(NamedTuple):
    """One alarm, as it stood at some instant."""

    raised: int
    cleared: int | None
    was_reset: bool
    # The first failure that looks degraded, and how many there have been from it on.
    since: int
    failures: int
    # What the two means are counted in: microseconds, unless this is "cycles".
    clock: str
    mean_before: float
    mean_after: float
    reasons: tuple[Reason, ...]

    @property
    def means(self) -> dict[str, float]:
        if self.clock == "cycles":
            return {"mcbf_before_cycles": self.mean_before, "mcbf_after_cycles": self.mean_after}
        return {
            "mtbf_before_seconds": self.mean_before / SECOND,
            "mtbf_after_seconds": self.mean_after / SECOND,
        }

    def as_json(self) -> dict[str, Any]:
        return {
            "raised": format_time(self.raised),
            "cleared": None if self.cleared is None else format_time(self.cleared),
            "cleared_by": None if self.cleared is None else "reset" if self.was_reset else "recovery",
            "since": format_time(self.since),
            "failures": self.failures,
            "clock": self.clock,
            **self.means,
            "reasons": [reason._asdict() for reason in self.reasons],
        }


class EntityAlarms:
    """Instants asked about are included: what happens at `time` has happened."""

    def __init__(self, timeline: Timeline, settings: Alarm) -> None:
        self._timeline = timeline
        self._watch = timeline.watch()
        self._clock = settings.clock
        self._episodes = Episodes(settings.false_alarm_every)
        self._last_explained: tuple[tuple[int, int], Degradation] | None = None
        # Each clock goes with the failures of its own mean: MTBFp, MTBF on uptime, MCBF.
        failures = timeline.failures
        self._times = failures.productive_times if self._clock == "productive" else failures.times
        readings: dict[str, Sequence[float]] = {
            "productive": failures.productive_clock,
            "uptime": failures.uptime_clock,
            "cycles": failures.cycle_clock,
        }
        self._readings = readings[self._clock]

    def active(self, time: int) -> Degradation | None:
        raised = self._raised_by(time)
        if not raised or self._is_over(self._episodes[raised - 1], time):
            return None
        return self._explained(raised - 1, time)

    def during(self, period: Period) -> list[Degradation]:
        """Those that were up at some time in the period, as they stood at its end."""
        end, found = last_instant(period), []
        for index in reversed(range(self._raised_by(end))):
            episode = self._episodes[index]
            if episode.raised < period.start and self._is_over(episode, period.start):
                break
            found.append(self._degradation(index, end))
        return found[::-1]

    def _raised_by(self, time: int) -> int:
        if (changed := self._watch.take()) is not None:
            self._catch_up(changed)
        return bisect_right(self._episodes, time, key=attrgetter("raised"))

    def _catch_up(self, changed: int) -> None:
        first, resets = bisect_left(self._times, changed), self._timeline.baselines
        marks = [Mark(time, is_reset=True) for time in resets[bisect_left(resets, changed) :]]
        marks += map(Mark, self._times[first:], self._readings[first:])
        # The sort is stable, so a reset comes before the failures of its instant.
        marks.sort(key=attrgetter("time"))
        self._episodes.revise(changed, marks)
        if marks:
            self._last_explained = None

    def _reading(self, time: int) -> float:
        at_time = self._timeline.totals(time, closed=True)
        return sum(at_time[total] for total in _CLOCK_TOTALS[self._clock])

    def _next_mark(self, episode: Episode) -> float:
        """The time of the reset or the failure by which an alarm was over. Infinite while there is none."""
        if episode.reset is not None:
            return episode.reset
        return self._times[episode.failures.stop] if episode.failures.stop < len(self._times) else math.inf

    def _is_over(self, episode: Episode, time: int) -> bool:
        if time < self._times[episode.failures[-1]]:
            return False
        return self._next_mark(episode) <= time or self._reading(time) >= episode.clearing_clock

    def _degradation(self, index: int, time: int) -> Degradation:
        episode, explained = self._episodes[index], self._explained(index, time)
        if not self._is_over(episode, time):
            return explained
        instants = range(self._times[episode.failures[-1]], int(min(time, self._next_mark(episode))))
        cleared = instants.start + bisect_left(instants, episode.clearing_clock, key=self._reading)
        return explained._replace(cleared=cleared, was_reset=cleared == episode.reset)

    def _explained(self, index: int, time: int) -> Degradation:
        episode = self._episodes[index]
        degraded = range(episode.failures.start, min(episode.failures.stop, bisect_right(self._times, time)))
        if self._last_explained is None or self._last_explained[0] != (index, degraded.stop):
            mean_after = (self._readings[degraded[-1]] - episode.onset_clock) / len(degraded)
            since, means = self._times[degraded.start], (episode.mean_before, mean_after)
            reasons = self._reasons_that_grew(index, degraded, mean_after / episode.mean_before)
            explained = Degradation(
                episode.raised, None, False, since, len(degraded), self._clock, *means, reasons
            )
            self._last_explained = ((index, degraded.stop), explained)
        return self._last_explained[1]

    def _reasons_that_grew(self, index: int, degraded: range, mean_ratio: float) -> tuple[Reason, ...]:
        failures = self._timeline.failures
        places = failures.productive_indexes if self._clock == "productive" else range(len(failures))
        healthy = islice(self._healthy_before(index), self._episodes[index].baseline_failures)
        before, after = (
            Counter(failures.reasons[places[n]] for n in numbers) for numbers in (healthy, degraded)
        )
        expected_in_all = len(degraded) * mean_ratio
        grown = [
            Reason(reason, count, expected_in_all * before[reason] / before.total())
            for reason, count in after.items()
        ]
        grown.sort(key=lambda one: (one.expected - one.failures, one.reason))
        return tuple(one for one in grown[:MOST_REASONS] if _stands_out(one))

    def _healthy_before(self, index: int) -> Iterator[int]:
        """The numbers of the failures before an alarm that were part of no other, latest first."""
        resets = self._timeline.baselines
        passed = bisect_right(resets, self._episodes[index].raised)
        floor = bisect_left(self._times, resets[passed - 1]) if passed else 0
        for later in range(index, -1, -1):
            start = max(floor, self._episodes[later - 1].failures.stop if later else 0)
            yield from reversed(range(start, self._episodes[later].failures.start))


def _stands_out(reason: Reason) -> bool:
    """By more than the scatter of a Poisson count, and more than once."""
    return reason.failures > 1 and reason.failures - reason.expected > reason.expected**0.5


def alarms_of(history: History, key: EntityKey) -> EntityAlarms:
    return history.derived(
        ("alarms", key), lambda: EntityAlarms(history.timeline(key), history.settings(key[0]).alarm)
    )


def last_instant(period: Period) -> int:
    return period.end if period.closed else period.end - 1
