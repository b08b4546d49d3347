"""The degradation alarm of each entity, and its explanation."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from e10agent.e10.events import EntityKey
from e10agent.history.alarm_dates import MOST_REASONS, Alarm, Alarms, Stretch, rate_ratio
from e10agent.history.history import History
from e10agent.history.incidents import EntityIncidents, incidents_of
from e10agent.stats.episodes import Degradations, Episode
from e10agent.times import SECOND


class Reason(NamedTuple):
    # Empty for the failures that came with none.
    reason: str
    failures: int
    # How many there would have been at its rate in the baseline.
    expected: float


@dataclass(frozen=True, kw_only=True)
class Degradation(Alarm):
    # What the two means are counted in: microseconds, unless this is "cycles".
    clock: str
    # Of the gaps between failures, repeats included.
    mean_before: float
    mean_after: float
    # How many times as often incidents come. None when they have no gap between them.
    rate_ratio: float | None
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
        return super().as_json() | {
            "clock": self.clock,
            **self.means,
            "rate_ratio": self.rate_ratio,
            "reasons": [reason._asdict() for reason in self.reasons],
        }


class DegradationAlarms(Alarms[Degradation]):
    def __init__(self, source: EntityIncidents, false_alarm_every: int) -> None:
        super().__init__(source)
        self._watch = source.watch()
        self._degradations = Degradations(false_alarm_every)
        # A failure's reason may be given later, which changes no incident.
        self._any_change = source.timeline.watch()
        self._last_explained: tuple[range, Degradation] | None = None

    def evict_before(self) -> None:
        self._degradations.evict_before()

    def _episodes(self) -> Sequence[Episode]:
        incidents = self._source.current()
        if (since := self._watch.take()) is not None:
            self._degradations.revise(since, incidents)
        return self._degradations.episodes

    def _explained(self, stretch: Stretch) -> Degradation:
        if (changed := self._any_change.take()) is not None and changed <= self._source.times[-1]:
            self._last_explained = None
        if self._last_explained is None or self._last_explained[0] != stretch.failures:
            self._last_explained = stretch.failures, self._explanation(stretch)
        return self._last_explained[1]

    def _explanation(self, stretch: Stretch) -> Degradation:
        episode, incidents = stretch.episode, self._source.current()
        healthy = [incidents.failures(n, n + 1) for n in islice(self._healthy(episode), episode.baseline)]
        mean_before = sum(map(self._span, healthy)) / sum(map(len, healthy))
        before = Counter(self._source.reason(number) for failures in healthy for number in failures)
        expected_in_all = self._span(stretch.failures) / mean_before
        grown = [
            Reason(reason, count, expected_in_all * before[reason] / before.total())
            for reason, count in Counter(map(self._source.reason, stretch.failures)).items()
        ]
        grown.sort(key=lambda one: (one.expected - one.failures, one.reason))
        return Degradation(
            **self._common(stretch),
            clock=self._source.clock,
            mean_before=mean_before,
            mean_after=self._span(stretch.failures) / len(stretch.failures),
            rate_ratio=rate_ratio(episode.mean_before, self._mean_gap(stretch)),
            reasons=tuple(one for one in grown[:MOST_REASONS] if _stands_out(one)),
        )

    def _span(self, failures: range) -> float:
        """The clock's run from the failure before them to their last."""
        readings = self._source.readings
        return readings[failures[-1]] - (readings[failures.start - 1] if failures.start else 0)

    def _healthy(self, episode: Episode) -> Iterator[int]:
        """The numbers of the incidents that may be in an episode's baseline, latest first."""
        stop = episode.first
        for earlier in reversed(self._degradations.episodes):
            if earlier.first < stop and not earlier.was_luck:
                yield from reversed(range(earlier.stop + 1, stop))
                stop = earlier.first
        yield from reversed(range(stop))


def _stands_out(reason: Reason) -> bool:
    """By more than the scatter of a Poisson count, and more than once."""
    return reason.failures > 1 and reason.failures - reason.expected > reason.expected**0.5


def alarms_of(history: History, key: EntityKey) -> DegradationAlarms:
    def make() -> DegradationAlarms:
        settings = history.settings(key[0]).alarm
        return DegradationAlarms(incidents_of(history, key, settings.clock), settings.false_alarm_every)

    return history.derived(("alarms", key), make)
