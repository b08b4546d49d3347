"""The peer alarm: raised when a member of a group has incidents more often than the others do."""

import math
from array import array
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, repeat
from typing import NamedTuple

from e10agent.stats.alarm import recovery_evidence
from e10agent.stats.change import LEAST_RISE
from e10agent.stats.checkpoints import STRIDE, Checkpoints
from e10agent.stats.episodes import Episode
from e10agent.stats.incidents import AFTER_RESET, Incidents
from e10agent.stats.recovery import after_rank, count_above

Name = tuple[str, str]

# A gap is ranked among the group's latest: few, so that what befalls the whole group soon becomes the norm.
POOL = 160
# One member's share of them is limited, and more so while its alarm is up: a bad one would hide the next.
MOST_OF_ONE, MOST_OF_ALARMED = 60, 12
FEWEST_OF_OTHERS = 12
# The CUSUM's limit at one false alarm in 1,000. The others may have been lucky, so it is raised by these over
# the numbers of their gaps and of their members.
LIMIT, LIMIT_FOR_FEW_GAPS, LIMIT_FOR_FEW_PEERS = 6.0, 25, 0.9
RECOVERY_SHARE = 0.7
# A run with no failure clears it once it is this many times the mean of the member's latest gaps.
QUIET, QUIET_GAPS = 12, 20


def quiet_after(incidents: Incidents, number: int) -> float:
    """It owes nothing to the peers, so retention can tell from one tool's events which instants to keep."""
    gaps = incidents.gaps[max(number + 1 - QUIET_GAPS, 0) : number + 1]
    return max(QUIET * sum(gaps) / len(gaps), 1)


class Member(NamedTuple):
    incidents: Incidents
    false_alarm_every: int


class _Standing(NamedTuple):
    # Of being worse, since the incident `first`; or with an alarm, of having recovered. With neither, the
    # gaps from `first` on wait for enough of the others'.
    evidence: float = 0
    first: int = 0
    alarm: Episode | None = None


_GOOD = _Standing()


@dataclass(slots=True)
class _Pool:
    names: list[Name] = field(default_factory=list)
    gaps: "array[float]" = field(default_factory=lambda: array("d"))
    ascending: "array[float]" = field(default_factory=lambda: array("d"))
    own_ascending: dict[Name, "array[float]"] = field(default_factory=dict)
    # How many gaps it has ever taken, and of how many members.
    taken: int = 0
    members: int = 0

    def copy(self) -> "_Pool":
        own = {name: gaps[:] for name, gaps in self.own_ascending.items()}
        return _Pool(self.names[:], self.gaps[:], self.ascending[:], own, self.taken, self.members)

    def add(self, name: Name, gap: float, most: int, *, is_first: bool) -> None:
        self.taken += 1
        self.members += is_first
        while len(self.own_ascending.get(name, ())) >= most:
            self._drop(self.names.index(name))
        if len(self.gaps) == POOL:
            self._drop(0)
        self.names.append(name)
        self.gaps.append(gap)
        insort(self.ascending, gap)
        insort(self.own_ascending.setdefault(name, array("d")), gap)

    def _drop(self, index: int) -> None:
        name, gap = self.names.pop(index), self.gaps.pop(index)
        del self.ascending[bisect_left(self.ascending, gap)]
        self.own_ascending[name].remove(gap)
        if not self.own_ascending[name]:
            del self.own_ascending[name]


@dataclass(slots=True)
class _State:
    pool: _Pool = field(default_factory=_Pool)
    standings: dict[Name, _Standing] = field(default_factory=dict)
    # It has taken in all that lies before this time.
    until: int = 0
    unkept: int = 0
    ended: int = 0

    def copy(self) -> "_State":
        return _State(self.pool.copy(), self.standings.copy(), self.until, 0, self.ended)


class Comparison:
    """Of one group. Each gap is judged by what the others had shown by then."""

    def __init__(self) -> None:
        self._state = _State()
        self._checkpoints = Checkpoints(self._state)
        self._ended: dict[Name, list[Episode]] = defaultdict(list)
        self._ended_names: list[Name] = []

    def episodes(self, name: Name) -> Sequence[Episode]:
        ended, alarm = self._ended.get(name, ()), self._state.standings.get(name, _GOOD).alarm
        return (*ended, alarm) if alarm else ended

    def alarmed(self) -> list[Name]:
        """Those whose last incident left an alarm up."""
        return [name for name, standing in self._state.standings.items() if standing.alarm]

    def revise(self, since: int, members: Mapping[Name, Member]) -> None:
        """The members' incidents are as they were before the time `since`."""
        if since < self._state.until:
            self._state = self._checkpoints.back_to(since)[1]
            while len(self._ended_names) > self._state.ended:
                self._ended[self._ended_names.pop()].pop()
        state = self._state
        new: list[tuple[int, Name, int]] = []
        for name, (incidents, _) in members.items():
            if incidents.times and incidents.times[-1] >= state.until:
                first = bisect_left(incidents.times, state.until)
                new += zip(incidents.times[first:], repeat(name), count(first))
        new.sort()
        for time, name, number in new:
            if state.unkept >= STRIDE and time >= state.until:
                self._checkpoints.keep(state.until, state)
                state.unkept = 0
            self._add(name, members[name], number)
            state.until, state.unkept = time + 1, state.unkept + 1

    def _add(self, name: Name, member: Member, number: int) -> None:
        state, gap = self._state, member.incidents.gaps[number]
        was = state.standings.pop(name, _GOOD)
        if gap == AFTER_RESET:
            now = _GOOD
        else:
            now = self._judged(name, member, number, _GOOD if was.alarm and gap >= was.alarm.quiet else was)
            state.pool.add(name, gap, MOST_OF_ALARMED if now.alarm else MOST_OF_ONE, is_first=number == 0)
        if was.alarm and not now.alarm:
            self._ended[name].append(was.alarm)
            self._ended_names.append(name)
            state.ended += 1
        if now is not _GOOD:
            state.standings[name] = now

    def _judged(self, name: Name, member: Member, number: int, was: _Standing) -> _Standing:
        incidents, false_alarm_every = member
        pool, gaps = self._state.pool, incidents.gaps
        own = pool.own_ascending.get(name, ())
        others = len(pool.gaps) - len(own)
        if others < FEWEST_OF_OTHERS:
            return _Standing(0, number) if was is _GOOD else was
        # Each of the others is within a gap that is not yet known, so in a young group the known are short.
        taken = max(pool.taken - number, others)
        shortening = taken / (taken + max(pool.members - (number > 0), 0))

        def share_longer(gap: float) -> float:
            gap *= shortening
            return (count_above(pool.ascending, gap) - count_above(own, gap) + 0.5) / (others + 1)

        if was.alarm:
            evidence = after_rank(was.evidence, share_longer(gaps[number]))
            if evidence >= RECOVERY_SHARE * recovery_evidence(false_alarm_every):
                return _GOOD
            return _Standing(
                evidence, 0, was.alarm._replace(stop=number + 1, quiet=quiet_after(incidents, number))
            )
        evidence, first = was.evidence, was.first
        has_waited = was is not _GOOD and not evidence
        for judged in range(max(first, number - MOST_OF_ONE) if has_waited else number, number + 1):
            if not evidence:
                first = judged
            # The likelihood ratio of that rank, had the member three times the others' rate.
            evidence = max(evidence + math.log(3 * share_longer(gaps[judged]) ** 2), 0)
        peers = len(pool.own_ascending) - bool(own)
        limit = LIMIT + LIMIT_FOR_FEW_GAPS / others + LIMIT_FOR_FEW_PEERS / peers
        if evidence < limit + math.log(false_alarm_every / 1000):
            return _Standing(evidence, first) if evidence else _GOOD
        mean = (sum(pool.gaps) - sum(own)) / others / shortening
        if mean <= LEAST_RISE * sum(gaps[first : number + 1]) / (number + 1 - first):
            return _GOOD
        quiet = quiet_after(incidents, number)
        return _Standing(0, 0, Episode(incidents.times[number], first, number + 1, others, mean, quiet))
