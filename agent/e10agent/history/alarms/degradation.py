"""The degradation alarm of each entity, and its explanation."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar, NamedTuple, NotRequired

from typing_extensions import TypedDict

from e10agent.e10.events import EntityKey
from e10agent.history.alarms.base import (
    MOST_REASONS,
    Alarm,
    AlarmKind,
    Alarms,
    Clock,
    EpisodePart,
    ReasonFailures,
    rate_ratio,
)
from e10agent.history.incidents import EntityIncidents, incidents_of
from e10agent.stats.episodes import Degradations, Episode
from e10agent.times import SECOND


class Reason(NamedTuple):
    # Empty for the failures that had no reason.
    reason: str
    failures: int
    # How many failures with this reason the baseline's rate would have given.
    expected: float


@dataclass(frozen=True, kw_only=True)
class Degradation(Alarm):
    # The clock of the two means. They are in microseconds, unless this is "cycles".
    clock: str
    # The mean gap between failures, including repeats, in the baseline and since.
    mean_before: float
    mean_after: float
    # The new rate of incidents divided by the old rate. It is None if the new gaps are all zero.
    rate_ratio: float | None
    reasons: tuple[Reason, ...]

    def details(self) -> dict[str, Any]:
        mean, unit, size = ("mcbf", "cycles", 1) if self.clock == "cycles" else ("mtbf", "seconds", SECOND)
        return {
            "clock": self.clock,
            f"{mean}_before_{unit}": self.mean_before / size,
            f"{mean}_after_{unit}": self.mean_after / size,
            "rate_ratio": self.rate_ratio,
            "reasons": [reason._asdict() for reason in self.reasons],
        }


class ReasonExcess(ReasonFailures):
    expected: float


class _Details(TypedDict):
    reasons: list[ReasonExcess]
    clock: Clock
    rate_ratio: float | None
    mtbf_before_seconds: NotRequired[float | None]
    mtbf_after_seconds: NotRequired[float | None]
    mcbf_before_cycles: NotRequired[float | None]
    mcbf_after_cycles: NotRequired[float | None]


class DegradationAlarms(Alarms[Degradation]):
    def __init__(self, source: EntityIncidents, false_alarm_every: int) -> None:
        super().__init__(source)
        self._watch = source.watch()
        self._degradations = Degradations(false_alarm_every)
        # A failure's reason may arrive later. That changes no incident, so it needs a watch of its own.
        self._any_change = source.timeline.watch()
        self._last_explained: tuple[range, Degradation] | None = None

    def drop_caches(self) -> None:
        self._degradations.drop_caches()

    def _episodes(self) -> Sequence[Episode]:
        incidents = self._source.current()
        if (since := self._watch.take()) is not None:
            self._degradations.revise(since, incidents)
        return self._degradations.episodes

    def _explained(self, part: EpisodePart) -> Degradation:
        if (changed := self._any_change.take()) is not None and changed <= self._source.times[-1]:
            self._last_explained = None
        if self._last_explained is None or self._last_explained[0] != part.failures:
            self._last_explained = part.failures, self._explanation(part)
        return self._last_explained[1]

    def _explanation(self, part: EpisodePart) -> Degradation:
        episode, incidents = part.episode, self._source.current()
        healthy = [incidents.failures(n, n + 1) for n in islice(self._healthy(episode), episode.baseline)]
        mean_before = sum(map(self._span, healthy)) / sum(map(len, healthy))
        before = Counter(self._source.reason(number) for failures in healthy for number in failures)
        expected_in_all = self._span(part.failures) / mean_before
        grown = [
            Reason(reason, count, expected_in_all * before[reason] / before.total())
            for reason, count in Counter(map(self._source.reason, part.failures)).items()
        ]
        grown.sort(key=lambda one: (one.expected - one.failures, one.reason))
        return Degradation(
            **self._common(part),
            clock=self._source.clock,
            mean_before=mean_before,
            mean_after=self._span(part.failures) / len(part.failures),
            rate_ratio=rate_ratio(episode.mean_before, self._mean_gap(part)),
            reasons=tuple(one for one in grown[:MOST_REASONS] if _stands_out(one)),
        )

    def _span(self, failures: range) -> float:
        """Return how far the clock ran from the failure before these to the last of these."""
        readings = self._source.readings
        return readings[failures[-1]] - (readings[failures.start - 1] if failures.start else 0)

    def _healthy(self, episode: Episode) -> Iterator[int]:
        """Yield the numbers of the incidents that may be in an episode's baseline, latest first."""
        stop = episode.first
        for earlier in reversed(self._degradations.episodes):
            if earlier.first < stop and not earlier.was_luck:
                yield from reversed(range(earlier.stop + 1, stop))
                stop = earlier.first
        yield from reversed(range(stop))


def _stands_out(reason: Reason) -> bool:
    """Whether a reason occurred more than once, and over one Poisson deviation more often than expected."""
    return reason.failures > 1 and reason.failures - reason.expected > reason.expected**0.5


class DegradationKind(AlarmKind[Degradation]):
    name = "degradation"
    active_help = "the entity has incidents more often than it had before"
    since_help = "after the failure rate rose"
    metrics: ClassVar = {
        "rate_ratio": "the incident rate since the change, divided by the rate before it",
        "mtbf_before_seconds": (
            "the MTBF before the change, in productive time or uptime as `alarm.clock` says"
        ),
        "mtbf_after_seconds": "the MTBF since the change, in productive time or uptime as `alarm.clock` says",
        "mcbf_before_cycles": "the MCBF before the change, if `alarm.clock` is `cycles`",
        "mcbf_after_cycles": "the MCBF since the change, if `alarm.clock` is `cycles`",
    }
    details = _Details

    def of(self, key: EntityKey) -> DegradationAlarms:
        def make() -> DegradationAlarms:
            settings = self._history.settings(key[0]).alarm
            incidents = incidents_of(self._history, key, settings.clock)
            return DegradationAlarms(incidents, settings.false_alarm_every)

        return self._history.derived((self.name, key), make)
