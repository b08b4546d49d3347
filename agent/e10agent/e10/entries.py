"""One entity's events as compact columns, put in the order in which they apply."""

from array import array
from bisect import bisect_left, bisect_right
from dataclasses import replace
from typing import Any

import numpy as np

from e10agent.e10.event_content import CLOSES, OPENS, Content, shared_content
from e10agent.e10.events import Event, Kind

ABSENT = -1
NEVER = 2**62

_STATE, _REGAINED, _VOID = Kind.STATE, Kind.REGAINED, Kind.VOID


class Entries:
    """Repeats are kept, at their original's instant and under its identity, for the machine to recognise.

    Identities are 64-bit hashes. They live in memory only, so they need not agree between runs.
    """

    def __init__(self) -> None:
        self.times = array("q")
        self.contents: list[Content] = []
        self.identities = array("q")
        self.cycles = array("q")
        self.counters = array("q")
        # The earliest instant that has changed. Whoever applies the entries resets it.
        self.changed_from = NEVER
        # Anything earlier is in a summary already, or came too late for it.
        self.horizon = 0
        self._unsorted_from = NEVER
        self._sorted_length = 0
        self._instants = _InstantIndex()
        self._latest_stamp = self._last_stamp = self._last_stamp_time = -1
        self.latest_state = -1
        self._last_arrival = (0, 0)
        self._provisional: tuple[int, int] | None = None

    @property
    def columns(self) -> tuple[Any, ...]:
        return self.times, self.contents, self.identities, self.cycles, self.counters

    def add(self, event: Event) -> None:
        (_, _, time, state, substate, reason, cycles, name, _, kind, key, cause, starting, mes, rejects,
         counter, measurements, end, between, stamp, _) = event  # fmt: skip
        if kind is not _STATE:
            if kind is _VOID:
                self._void(event)
                return
            if kind is _REGAINED and state and not self._only_witness_of_the_present():
                state, substate, reason = None, "", ""
        is_interval = end is not None and state is not None
        content = shared_content(
            OPENS if is_interval else kind, state, substate, reason, key, cause, starting, mes, rejects
        )
        if name:
            identity = hash(name)
        else:
            readings = repr(sorted(measurements.items())) if measurements else None
            identity = hash((stamp or time, content.digest, cycles, counter, end, readings))
        if name or stamp or time <= self._latest_stamp:
            original = self._instants.get(identity)
            if original is None:
                if stamp:
                    time = self._instant_of_stamp(stamp, time)
                # A repeat's own time would not tell where it belongs.
                if stamp or name:
                    self._instants.put(identity, time)
            elif is_interval:
                return
            else:
                time = original
        if state and kind is _REGAINED:
            self._provisional = (time, identity)
        elif state:
            self._last_arrival = (time, identity)
            if time > self.latest_state:
                self.latest_state = time
            if self._provisional:
                self._withdraw_if_backlog(time, *self._provisional)
        self._append(time, content, identity, cycles, counter)
        if end is not None and is_interval:
            closes = shared_content(CLOSES, state, mes=mes, between=between)
            self._append(max(end, time), closes, ~identity, None, None)

    def sort(self) -> None:
        if self._unsorted_from != NEVER:
            times, contents = self.times, self.contents
            first = bisect_left(times, self._unsorted_from, 0, self._sorted_length)
            ranks = np.fromiter((content.rank for content in contents[first:]), np.int8)
            order = np.lexsort((ranks, np.frombuffer(times[first:], np.int64)))
            for column in (times, self.identities, self.cycles, self.counters):
                column[first:] = array("q", np.frombuffer(column[first:], np.int64)[order].tobytes())
            contents[first:] = [contents[index] for index in (order + first).tolist()]
            self._disturb(self._unsorted_from)
            self._unsorted_from = NEVER

    def start_at(self, horizon: int) -> None:
        older = self._instant(horizon).start
        for column in self.columns:
            del column[:older]
        self.horizon = self.changed_from = horizon

    def _append(
        self, time: int, content: Content, identity: int, cycles: int | None, counter: int | None
    ) -> None:
        if time < self.horizon:
            return
        times = self.times
        if self._unsorted_from != NEVER:
            self._unsorted_from = min(self._unsorted_from, time)
        elif times and time <= times[-1] and (time < times[-1] or content.rank < self.contents[-1].rank):
            self._unsorted_from, self._sorted_length = time, len(times)
        if time < self.changed_from:
            self.changed_from = time
        times.append(time)
        self.contents.append(content)
        self.identities.append(identity)
        self.cycles.append(ABSENT if cycles is None else cycles)
        self.counters.append(ABSENT if counter is None else counter)

    def _instant_of_stamp(self, stamp: int, arrival: int) -> int:
        """What a fast clock calls one instant stays one instant."""
        if stamp != self._last_stamp:
            self._last_stamp, self._last_stamp_time = stamp, arrival
            self._latest_stamp = max(self._latest_stamp, stamp)
        return self._last_stamp_time

    def _withdraw_if_backlog(self, time: int, regained: int, mark: int) -> None:
        self._provisional = None
        for index in self._instant(regained) if time < regained else ():
            if self.identities[index] == mark:
                self._rewrite(index, replace(self.contents[index], state=None, substate="", reason=""))

    def _only_witness_of_the_present(self) -> bool:
        """Whether the state that came with regained contact is news, yet dated before the latest one.

        Only then must the mark itself carry that state, until a further old state shows a backlog.
        """
        time, identity = self._last_arrival
        if time >= self.latest_state:
            return False
        return [self.identities[index] for index in self._instant(time)].count(identity) == 1

    def _void(self, order: Event) -> None:
        instant = self._instant(order.time)
        targets = {
            self.identities[index]
            for index in instant
            if (content := self.contents[index]).is_data
            and order.state in (None, content.state)
            and (not order.key or self.identities[index] == hash(order.key))
        }
        doomed = [index for index in instant if self.identities[index] in targets]
        doomed += [
            self.identities.index(~self.identities[index])
            for index in doomed
            if self.contents[index].kind == OPENS
        ]
        for index in doomed:
            self._rewrite(index, replace(self.contents[index], void=True))

    def _instant(self, time: int) -> range:
        self.sort()
        return range(bisect_left(self.times, time), bisect_right(self.times, time))

    def _rewrite(self, index: int, content: Content) -> None:
        self.contents[index] = content
        self._disturb(self.times[index])

    def _disturb(self, time: int) -> None:
        # One earlier, so that it never looks like a mere addition to the last instant.
        self.changed_from = min(self.changed_from, time - 1)


class _InstantIndex:
    """Identity to time, in 16 bytes an entry where a dict takes over 100."""

    def __init__(self) -> None:
        self._recent: dict[int, int] = {}
        self._identities = array("q")
        self._times = array("q")

    def get(self, identity: int) -> int | None:
        index = bisect_left(self._identities, identity)
        if index < len(self._identities) and self._identities[index] == identity:
            return self._times[index]
        return self._recent.get(identity)

    def put(self, identity: int, time: int) -> None:
        self._recent[identity] = time
        if len(self._recent) > 32 + len(self._identities) // 8:
            identities = np.frombuffer(self._identities + array("q", self._recent), np.int64)
            times = np.frombuffer(self._times + array("q", self._recent.values()), np.int64)
            order = identities.argsort(kind="stable")
            self._identities = array("q", identities[order].tobytes())
            self._times = array("q", times[order].tobytes())
            self._recent.clear()
