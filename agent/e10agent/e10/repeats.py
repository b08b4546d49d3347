"""Finds the original of a repeated event whose own time may differ from the original's.

That happens when the event has an id, or when the sender's clock is ahead and the event is dated by its
arrival. The repeat is then placed at the time of its original.

An id names one event until the sender uses it again with a later time and other content. That shows that the
sender has restarted its numbers, so a new *series* of ids begins at that time. An id is compared only with
the ids of the series that its event's time falls in.

    08:00 id 1 standby      new
    08:05 id 2 productive   new
    08:06 id 2 productive   a repeat, although the sender gave it a new time
    09:00 id 1 down         new, and the start of a series
    09:10 id 2 productive   new, because this series has no id 2 yet
    08:05 id 2 productive   a repeat, from the first series
"""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator

from e10agent.e10.events import DATA_KINDS, Event
from e10agent.e10.identity import identify
from e10agent.e10.instant_index import InstantIndex


class Ids:
    """Keeps two keys for each event: its id within its series, and that id together with its content."""

    def __init__(self, instants: InstantIndex) -> None:
        self._instants = instants
        self._series_starts = array("q", [0])
        self._latest = 0

    def original(self, identity: int, content: int, time: int, own_time: int) -> int | None:
        """Return the time of the event that this one repeats. Otherwise note this one, and return None."""
        instants, starts = self._instants, self._series_starts
        key = hash((identity, starts[bisect_right(starts, own_time) - 1]))
        first_use = instants.get(key)
        if first_use is not None:
            if (original := instants.get(hash((key, content)))) is not None:
                return original
            if time <= first_use:
                return first_use
            # A series starts only after all known events. Otherwise their repeats would not find them.
            if own_time > self._latest:
                starts.append(own_time)
                key, first_use = hash((identity, own_time)), None
        if first_use is None:
            instants.put(key, time)
        instants.put(hash((key, content)), time)
        if own_time > self._latest:
            self._latest = own_time
        return None


class Repeats:
    def __init__(self) -> None:
        # The latest `stamp` so far. Once the agent's clock has passed an event's stamp, a repeat of that
        # event arrives with the stamp as its `time`. So any event up to this time may be such a repeat.
        self.latest_stamp = -1
        self.instants = InstantIndex()
        self._ids = Ids(self.instants)
        self._last_stamp = self._last_stamp_time = -1

    def place(self, event: Event, identity: int, content_hash: int) -> tuple[int, bool]:
        """Return the time at which the event counts, and whether it is a repeat.

        `identity` and `content_hash` come from `identify`.
        """
        time, stamp = event.time, event.stamp
        # Events that have one stamp stay in one instant, even if they arrived at different times.
        if stamp == self._last_stamp:
            time = self._last_stamp_time
        if event.id:
            # An interval's id is a ticket number. The same id with other content is the same stop, edited.
            original = self._ids.original(
                identity, content_hash if event.end is None else 0, time, stamp or time
            )
        elif (original := self.instants.get(identity)) is None and stamp:
            self.instants.put(identity, time)
        if original is not None:
            return original, True
        if stamp:
            self._last_stamp, self._last_stamp_time = stamp, time
            self.latest_stamp = max(self.latest_stamp, stamp)
        return time, False


def without_repeats(events: Iterable[Event]) -> Iterator[Event]:
    """Yield one entity's events, without those that repeat an earlier one."""
    seen, repeats = set[int](), Repeats()
    for event in events:
        is_repeat = False
        if event.kind in DATA_KINDS:
            _, identity, content_hash = identify(event)
            is_repeat = repeats.place(event, identity, content_hash)[1] if event.id else identity in seen
            seen.add(identity)
        if not is_repeat:
            yield event
