"""The statistic of the peer alarm, which says that a tool has incidents more often than its group's others.

A `Comparison` takes the incidents of all members of one group, in order of time. It keeps a *pool* of the
group's latest gaps between incidents, and a CUSUM (a cumulative sum) for each member.

Each new gap is ranked among the other members' gaps in the pool. Let u be the share of them that are longer.
The member's sum grows by log 3u², which is the log likelihood ratio of that rank if the member has three
times the others' rate. The sum never goes below zero, and the alarm is raised when it reaches a limit of
about 6.

For example, a gap that is shorter than 90% of the others' gaps adds 0.89. A gap in the middle takes away
0.29. So about seven very short gaps in a row raise the alarm, and an ordinary tool stays near zero.

While the alarm is active, a second CUSUM collects evidence of recovery. A long run with no failure also
clears the alarm.

These rules hold:

- A gap is compared only with gaps that ended before it, so later incidents never change an earlier alarm.
- No member is compared with itself, and no member can fill the pool.
- A rate under 1.5 times the others' rate raises no alarm.
"""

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

# The size of the pool. It is small, so that a change in the whole group soon becomes the norm.
POOL = 160
# The most gaps of one member in the pool. A member with an alarm has fewer, or it would hide the next bad
# one.
MOST_OF_ONE, MOST_OF_ALARMED = 60, 12
FEWEST_OF_OTHERS = 12
# The CUSUM's limit for one false alarm in 1,000. A few others may have been lucky. So the limit is raised by
# the second number divided by their gaps, and by the third divided by their members.
LIMIT, LIMIT_FOR_FEW_GAPS, LIMIT_FOR_FEW_PEERS = 6.0, 25, 0.9
RECOVERY_SHARE = 0.7
# A run with no failure clears the alarm when it is QUIET times the mean of the member's last QUIET_GAPS gaps.
QUIET, QUIET_GAPS = 12, 20


def quiet_after(incidents: Incidents, number: int) -> float:
    """Return how long a run with no failure, after incident `number`, must be to clear the alarm.

    This does not depend on the peers, so retention can work it out from one tool's events.
    """
    gaps = incidents.gaps[max(number + 1 - QUIET_GAPS, 0) : number + 1]
    return max(QUIET * sum(gaps) / len(gaps), 1)


class Member(NamedTuple):
    incidents: Incidents
    false_alarm_every: int


class _Standing(NamedTuple):
    # Without an alarm, this is the evidence of being worse since incident `first`. With an alarm, it is the
    # evidence of recovery. If there is neither evidence nor an alarm, the gaps from `first` on are waiting
    # until the others have enough gaps.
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
    # How many gaps the pool has ever taken, and from how many members.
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
    # The state includes all incidents before this time.
    until: int = 0
    unkept: int = 0
    ended: int = 0

    def copy(self) -> "_State":
        return _State(self.pool.copy(), self.standings.copy(), self.until, 0, self.ended)


class Comparison:
    """The peer alarms of one group."""

    def __init__(self) -> None:
        self._state = _State()
        self._checkpoints = Checkpoints(self._state)
        self._ended: dict[Name, list[Episode]] = defaultdict(list)
        self._ended_names: list[Name] = []

    def episodes(self, name: Name) -> Sequence[Episode]:
        ended, alarm = self._ended.get(name, ()), self._state.standings.get(name, _GOOD).alarm
        return (*ended, alarm) if alarm else ended

    def alarmed(self) -> list[Name]:
        """Return the members whose alarm was active after their last incident."""
        return [name for name, standing in self._state.standings.items() if standing.alarm]

    def revise(self, since: int, members: Mapping[Name, Member]) -> None:
        """Update the alarms. The incidents before the time `since` must be unchanged since the last call."""
        if since < self._state.until:
            self._state = self._checkpoints.back_to(since)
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
        # Each other member is in a gap that has not ended yet. In a young group, the ended gaps are therefore
        # too short on average, and this factor allows for that.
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
            # The log likelihood ratio of this rank, if the member had three times the others' rate.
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
