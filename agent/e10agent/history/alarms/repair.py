"""The repair alarm of each entity, and its explanation."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from e10agent.e10.coverage import Lack
from e10agent.e10.events import EntityKey
from e10agent.e10.failures import ONGOING
from e10agent.history.alarms.base import MOST_REASONS, Alarm, Alarms, EpisodePart
from e10agent.history.history import History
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

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {
            "downtime_before_seconds": self.mean_before / SECOND,
            "downtime_after_seconds": self.mean_after / SECOND,
            "reasons": [{"reason": name, "downtime_seconds": time / SECOND} for name, time in self.reasons],
        }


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


def repair_alarms_of(history: History, key: EntityKey) -> RepairAlarms:
    """Return the entity's repair alarms. They use the uptime clock, which has every failure."""

    def make() -> RepairAlarms:
        settings = history.settings(key[0]).alarm
        return RepairAlarms(incidents_of(history, key, "uptime"), settings.false_alarm_every)

    return history.derived(("repair alarms", key), make)
