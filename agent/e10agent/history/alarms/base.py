"""What all kinds of alarm share: deciding whether an alarm is active, and dating its start and its end.

Each kind has a subclass of three classes:

    Alarm      one alarm, with the numbers that explain it
    Alarms     one entity's alarms, made from the episodes that a detector in `stats/` finds
    AlarmKind  the kind's name and metrics, and the way to each entity's `Alarms`
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from typing_extensions import TypedDict

from e10agent.e10.coverage import Lack
from e10agent.e10.events import EntityKey
from e10agent.e10.ledger import Period
from e10agent.history.history import History
from e10agent.history.incidents import EntityIncidents
from e10agent.stats.episodes import Episode
from e10agent.times import format_time

MOST_REASONS = 5
Clock = Literal["productive", "uptime", "cycles"]


class ReasonFailures(TypedDict):
    reason: str
    failures: int


@dataclass(frozen=True, kw_only=True)
class Alarm(ABC):
    """One alarm, as it stood at some instant."""

    raised: int
    cleared: int | None = None
    was_reset: bool = False
    # The time of the first failure that looks bad, and the number of failures and incidents since then.
    since: int
    failures: int
    incidents: int

    @abstractmethod
    def details(self) -> dict[str, Any]:
        """Return the JSON fields that only this kind has.

        One of them is `reasons`, a list. Each item has `reason`, and then the number that the log shows.
        """

    def as_json(self) -> dict[str, Any]:
        return {
            "raised": format_time(self.raised),
            "cleared": None if self.cleared is None else format_time(self.cleared),
            "cleared_by": None if self.cleared is None else "reset" if self.was_reset else "recovery",
            "since": format_time(self.since),
            "failures": self.failures,
            "incidents": self.incidents,
            **self.details(),
        }


Explained = TypeVar("Explained", bound=Alarm)


class EpisodePart(NamedTuple):
    """The part of an episode up to `time`: the numbers of its incidents and failures so far."""

    episode: Episode
    incidents: range
    failures: range
    time: int


class Alarms(ABC, Generic[Explained]):
    """One entity's alarms of one kind. A question about `time` includes what happens at that very time."""

    def __init__(self, source: EntityIncidents) -> None:
        self._source = source

    @abstractmethod
    def _episodes(self) -> Sequence[Episode]:
        """Return the episodes, after bringing them up to date."""

    @abstractmethod
    def _explained(self, part: EpisodePart) -> Explained: ...

    def raised(self, time: int) -> int | None:
        """Return when the alarm that is active at `time` was raised, or None. It is faster than `active`."""
        episode = self._active_episode(time)
        return episode.raised if episode else None

    def active(self, time: int) -> Explained | None:
        episode = self._active_episode(time)
        return self._explained(self._part_until(episode, time)) if episode else None

    def during(self, period: Period) -> list[Explained]:
        """Return the alarms that were active at some time in the period, as they stood at its end."""
        episodes, end, found = self._reliable_episodes(), last_instant(period), []
        for index in reversed(range(bisect_right(episodes, end, key=attrgetter("raised")))):
            episode = episodes[index]
            if episode.raised < period.start and self._is_over(episode, period.start):
                break
            found.append(self._dated(episode, end))
        return found[::-1]

    def _reliable_episodes(self) -> Sequence[Episode]:
        """Return the episodes, without those that may rest on a file with invented times between failures."""
        episodes, coverage = self._episodes(), self._source.timeline.coverage
        if episodes and coverage.lacking:
            return episodes[
                bisect_right(episodes, coverage.last_lacking(Lack.GAPS), key=attrgetter("raised")) :
            ]
        return episodes

    def _active_episode(self, time: int) -> Episode | None:
        episodes = self._reliable_episodes()
        raised = bisect_right(episodes, time, key=attrgetter("raised")) if episodes else 0
        return episodes[raised - 1] if raised and not self._is_over(episodes[raised - 1], time) else None

    def _part_until(self, episode: Episode, time: int) -> EpisodePart:
        incidents = self._source.current()
        stop = min(episode.stop, bisect_right(incidents.times, time))
        failures = incidents.failures(episode.first, stop)
        begun = range(failures.start, min(failures.stop, bisect_right(self._source.times, time)))
        return EpisodePart(episode, range(episode.first, stop), begun, time)

    def _common(self, part: EpisodePart) -> dict[str, Any]:
        return {
            "raised": part.episode.raised,
            "since": self._source.times[part.failures.start],
            "failures": len(part.failures),
            "incidents": len(part.incidents),
        }

    def _mean_gap(self, part: EpisodePart) -> float:
        gaps = self._source.current().gaps[part.incidents.start : part.incidents.stop]
        return sum(gaps) / len(gaps)

    def _ending(self, episode: Episode) -> tuple[int, float, float]:
        """Return the time of the episode's last failure, the time of the next reset or incident, and a clock
        reading.

        The alarm also clears when the clock reaches that reading.
        """
        incidents = self._source.current()
        last = self._source.times[incidents.failures(episode.first, episode.stop)[-1]]
        following = incidents.times[episode.stop] if episode.stop < len(incidents) else math.inf
        by = min(following, self._source.reset_after(last) or math.inf)
        return last, by, incidents.close(episode.stop - 1) + episode.quiet

    def _is_over(self, episode: Episode, time: int) -> bool:
        last, by, clock = self._ending(episode)
        return time >= last and (by <= time or (clock < math.inf and self._source.reading(time) >= clock))

    def _dated(self, episode: Episode, time: int) -> Explained:
        explained = self._explained(self._part_until(episode, time))
        if not self._is_over(episode, time):
            return explained
        last, by, clock = self._ending(episode)
        cleared = int(min(time, by))
        if clock < math.inf:
            cleared = self._source.reaches(clock, range(last, cleared))
        was_reset = cleared == self._source.reset_after(last)
        return replace(explained, cleared=max(cleared, episode.raised), was_reset=was_reset)


class AlarmKind(ABC, Generic[Explained]):
    """One kind of alarm, for a history as it is now. Use one object for many entities."""

    # The metrics and JSON fields are named after it, such as `e10_repair_alarm` and `repair_alarms`.
    name: ClassVar[str]
    # These end the help texts "1 while ..." and "the time of the first failure ...".
    active_help: ClassVar[str]
    since_help: ClassVar[str]
    # The fields of `Alarm.details` that are metrics too, each with its help text.
    metrics: ClassVar[Mapping[str, str]] = {}
    # A TypedDict with the types of `Alarm.details`, for the API's description.
    details: ClassVar[type]

    def __init__(self, history: History) -> None:
        self._history = history

    @abstractmethod
    def of(self, key: EntityKey) -> Alarms[Explained]: ...

    def alarmed_beside(self, keys: Iterable[EntityKey]) -> set[EntityKey]:
        """Return the other entities whose alarm an event of `keys` may have raised."""
        return set()

    def landmarks(self, key: EntityKey, until: int) -> Iterable[int]:
        """Return the instants at which retention must keep the entity's totals, to date its alarms later.

        An alarm that was cleared by a run with no failure is dated from those totals.
        """
        return [alarm.cleared for alarm in self.of(key).during(Period(0, until)) if alarm.cleared]


def rate_ratio(mean_before: float, mean_after: float) -> float | None:
    return mean_before / mean_after if mean_after else None


def last_instant(period: Period) -> int:
    return period.end if period.closed else period.end - 1
