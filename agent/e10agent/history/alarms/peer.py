"""The peer alarm of each entity: who its peers are, and the explanation."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat, zip_longest
from typing import Any, ClassVar, NotRequired

from typing_extensions import TypedDict

from e10agent.e10.entries import NEVER
from e10agent.e10.events import EntityKey
from e10agent.e10.timeline import Watch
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
from e10agent.history.history import History
from e10agent.history.incidents import EntityIncidents, incidents_of
from e10agent.stats.change import KEPT
from e10agent.stats.episodes import Episode
from e10agent.stats.peers import Comparison, Member, quiet_after
from e10agent.times import SECOND

# The ending that tells modules of one kind apart: PM1 and PM2, CHA and CHB, `chamber a` and `chamber b`.
_ORDINAL = re.compile(r"(?:\d+[A-Ha-h]?|[A-H]|(?<![A-Za-z])[a-h])$")


def module_kind(module: str) -> str:
    return _ORDINAL.sub("", module).rstrip(" -_.#").casefold()


@dataclass(frozen=True, kw_only=True)
class PeerExcess(Alarm):
    # The clock of the two means. They are in microseconds, unless this is "cycles".
    clock: str
    # The entity's mean gap between incidents, and that of its peers when the alarm was raised.
    own_mean: float
    peers_mean: float
    # The most common reasons, each with its number of failures.
    reasons: tuple[tuple[str, int], ...]

    @property
    def rate_ratio(self) -> float | None:
        return rate_ratio(self.peers_mean, self.own_mean)

    def details(self) -> dict[str, Any]:
        unit, size = ("cycles", 1) if self.clock == "cycles" else ("seconds", SECOND)
        return {
            "clock": self.clock,
            f"incident_gap_{unit}": self.own_mean / size,
            f"peers_incident_gap_{unit}": self.peers_mean / size,
            "rate_ratio": self.rate_ratio,
            "reasons": [{"reason": reason, "failures": count} for reason, count in self.reasons],
        }


class _Details(TypedDict):
    reasons: list[ReasonFailures]
    clock: Clock
    rate_ratio: float | None
    incident_gap_seconds: NotRequired[float | None]
    peers_incident_gap_seconds: NotRequired[float | None]
    incident_gap_cycles: NotRequired[float | None]
    peers_incident_gap_cycles: NotRequired[float | None]


class PeerAlarms(Alarms[PeerExcess]):
    def __init__(self, source: EntityIncidents, episodes: Sequence[Episode]) -> None:
        super().__init__(source)
        self._found = episodes

    def _episodes(self) -> Sequence[Episode]:
        return self._found

    def _explained(self, part: EpisodePart) -> PeerExcess:
        reasons = Counter(map(self._source.reason, part.failures[-KEPT:]))
        return PeerExcess(
            **self._common(part),
            clock=self._source.clock,
            own_mean=self._mean_gap(part),
            peers_mean=part.episode.mean_before,
            reasons=tuple(reasons.most_common(MOST_REASONS)),
        )


class _Group:
    def __init__(self, history: History) -> None:
        self.comparison = Comparison()
        self._history = history
        # The members to check at the next `catch_up`. It is set when they may have been added, removed, read
        # again or given other settings.
        self.keys: list[EntityKey] | None = None
        self._members: dict[EntityKey, Member] = {}
        self._watched: dict[EntityKey, tuple[EntityIncidents, Watch]] = {}

    def catch_up(self) -> None:
        changes = []
        for source, watch in self._watched.values():
            source.current()
            changes.append(watch.take())
        if self.keys is not None:
            changes += [
                _first_difference(self._members.pop(key), None) for key in self._members.keys() - self.keys
            ]
            self._watched = {key: self._watched[key] for key in self._members}
            changes += map(self._update_member, self.keys)
            self.keys = None
        if (since := min((time for time in changes if time is not None), default=None)) is not None:
            self.comparison.revise(since, self._members)

    def _update_member(self, key: EntityKey) -> int | None:
        """Add or update a member. Return the time from which that changes anything, or None."""
        source, before = _incidents(self._history, key), self._members.get(key)
        member = Member(source.current(), self._history.settings(key[0]).alarm.false_alarm_every)
        if member == before:
            return None
        self._members[key], self._watched[key] = member, (source, watch := source.watch())
        watch.take()
        return _first_difference(member, before)


def _first_difference(member: Member, other: Member | None) -> int | None:
    """Return the time from which the incidents of two members differ, or None."""
    ours, theirs = (
        zip(one.incidents.times, one.incidents.gaps, repeat(one.false_alarm_every)) if one else ()
        for one in (member, other)
    )
    pairs = zip_longest(ours, theirs, fillvalue=(NEVER, 0.0, 0))
    return next((min(first[0], second[0]) for first, second in pairs if first != second), None)


class _Groups:
    def __init__(self, history: History) -> None:
        self._history = history
        self._generation = -1
        self._by_likeness: dict[tuple[object, ...], _Group] = {}
        self._by_key: dict[EntityKey, _Group] = {}

    @property
    def parts(self) -> Iterable[_Group]:
        return self._by_likeness.values()

    def of(self, key: EntityKey) -> _Group | None:
        """Return the entity's group. It is None until the entity and at least one peer have reported."""
        history = self._history
        if self._generation != history.fleet.generation:
            self._generation, found = history.fleet.generation, defaultdict(list)
            for tool, module in history.fleet.timelines:
                # Tools with no group may have nothing in common, but the chambers of one tool do.
                among = history.config.group_of(tool) or (tool,)
                likeness = (among, bool(module), module_kind(module), history.settings(tool).alarm.clock)
                found[likeness].append((tool, module))
            alike = {likeness: keys for likeness, keys in found.items() if len(keys) > 1}
            self._by_likeness = {kind: self._by_likeness.get(kind) or _Group(history) for kind in alike}
            self._by_key = {one: self._by_likeness[kind] for kind, keys in alike.items() for one in keys}
            for kind, keys in alike.items():
                self._by_likeness[kind].keys = keys
        return self._by_key.get(key)


class PeerKind(AlarmKind[PeerExcess]):
    name = "peer"
    active_help = "the entity has incidents more often than its peers"
    since_help = "after the entity became worse than its peers"
    metrics: ClassVar = {"rate_ratio": "the entity's incident rate divided by that of its peers"}
    details = _Details

    def __init__(self, history: History) -> None:
        super().__init__(history)
        self._groups = history.derived("peer groups", lambda: _Groups(history))
        # The groups that this object has brought up to date.
        self._current: set[_Group] = set()

    def of(self, key: EntityKey) -> PeerAlarms:
        group = self._group(key)
        return PeerAlarms(_incidents(self._history, key), group.comparison.episodes(key) if group else ())

    def alarmed_beside(self, keys: Iterable[EntityKey]) -> set[EntityKey]:
        """Return the entities that may have an alarm up, in the groups of `keys`.

        This is needed because a late event of one entity can raise the alarm of another.
        """
        groups = {group for key in keys if (group := self._group(key))}
        return {key for group in groups for key in group.comparison.alarmed()}

    def landmarks(self, key: EntityKey, until: int) -> Iterator[int]:
        """Yield each instant at which a run with no failure would clear an alarm of the entity.

        Retention loads one tool at a time, so it cannot know which alarms the entity really had.
        """
        source = _incidents(self._history, key)
        incidents = source.current()
        for number in range(len(incidents)):
            clock = incidents.close(number) + quiet_after(incidents, number)
            following = incidents.failures(number, number + 1).stop
            is_last = following == len(source.times)
            if clock <= (source.reading(until) if is_last else source.readings[following]):
                yield source.reaches(
                    clock, range(source.times[following - 1], until if is_last else source.times[following])
                )

    def _group(self, key: EntityKey) -> _Group | None:
        group = self._groups.of(key)
        if group and group not in self._current:
            group.catch_up()
            self._current.add(group)
        return group


def _incidents(history: History, key: EntityKey) -> EntityIncidents:
    return incidents_of(history, key, history.settings(key[0]).alarm.clock)
