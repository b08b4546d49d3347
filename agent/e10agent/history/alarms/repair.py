"""The repair alarm of each entity, and its explanation."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from typing_extensions import TypedDict

from e10agent.e10.coverage import Lack
from e10agent.e10.events import EntityKey
from e10agent.e10.failures import ONGOING
from e10agent.history.alarms.base import MOST_REASONS, Alarm, AlarmKind, Alarms, EpisodePart
from e10agent.history.incidents import EntityIncidents, incidents_of
from e10agent.stats.change import KEPT
from e10agent.stats.episodes import Episode
from e10agent.stats.repairs import SlowRepairs
from e10agent.times import SECOND


@dataclass(frozen=True, kw_only=True)
class SlowRepair(Alarm):
    # Mean downtime per incident, in microseconds.
    mean_before: float
    mean_after: float
    # The reasons with the most downtime, each with that downtime.
    reasons: tuple[tuple[str, int], ...]

    def details(self) -> dict[str, Any]:
        return {
            "downtime_before_seconds": self.mean_before / SECOND,
            "downtime_after_seconds": self.mean_after / SECOND,
            "reasons": [{"reason": name, "downtime_seconds": time / SECOND} for name, time in self.reasons],
        }


class ReasonDowntime(TypedDict):
    reason: str
    downtime_seconds: float


class _Details(TypedDict):
    reasons: list[ReasonDowntime]
    downtime_before_seconds: float
    downtime_after_seconds: float


class RepairAlarms(Alarms[SlowRepair]):
    def __init__(self, source: EntityIncidents, false_alarm_every: int) -> None:
        super().__init__(source)
        self._failures = source.timeline.failures
        self._watch = source.timeline.watch()
        self._repairs = SlowRepairs(false_alarm_every)
        self._failures_seen, self._last_end = 0, -1

    def drop_caches(self) -> None:
        self._repairs.drop_caches()

    def _episodes(self) -> Sequence[Episode]:
        if (since := self._watch.take()) is not None:
            ends = self._failures.ends
            # Most events come after the last repair, and change nothing here.
            if since <= self._last_end or len(ends) != self._failures_seen:
                repaired = len(ends) - (bool(ends) and ends[-1] == ONGOING)
                after = self._source.timeline.coverage.last_lacking(Lack.LENGTHS)
                incidents, downtimes = self._source.current(), self._failures.downtimes
                self._repairs.revise(since, incidents, downtimes, ends, repaired, after)
                self._failures_seen, self._last_end = len(ends), ends[-1] if ends else -1
        return self._repairs.episodes

    def _explained(self, part: EpisodePart) -> SlowRepair:
        """Only the repairs that had ended by then count, since the length of one under way is not known."""
        failures, start = self._failures, part.failures.start
        repaired = range(start, bisect_right(failures.ends, part.time, start, part.failures.stop))
        incidents = bisect_right(self._source.current().firsts, repaired[-1]) - part.incidents.start
        by_reason: Counter[str] = Counter()
        for number in repaired[-KEPT:]:
            by_reason[failures.reasons[number]] += failures.downtimes[number]
        return SlowRepair(
            **self._common(part),
            mean_before=part.episode.mean_before,
            mean_after=sum(failures.downtimes[start : repaired.stop]) / incidents,
            reasons=tuple(by_reason.most_common(MOST_REASONS)),
        )


class RepairKind(AlarmKind[SlowRepair]):
    name = "repair"
    active_help = "the entity's incidents cause more downtime than they did before"
    since_help = "after repairs became slower"
    metrics: ClassVar = {
        "downtime_before_seconds": "the mean downtime of an incident before the change",
        "downtime_after_seconds": "the mean downtime of an incident since the change",
    }
    details = _Details

    def of(self, key: EntityKey) -> RepairAlarms:
        def make() -> RepairAlarms:
            # The uptime clock has every failure.
            incidents = incidents_of(self._history, key, "uptime")
            return RepairAlarms(incidents, self._history.settings(key[0]).alarm.false_alarm_every)

        return self._history.derived((self.name, key), make)

    def landmarks(self, key: EntityKey, until: int) -> Iterable[int]:
        """There are none, because only an incident or a reset clears this alarm."""
        return ()
