"""Counts an entity's events with measurements, and recognises their repeats.

There can be very many of these, so they are not kept as entries. Only their identities are kept, for a while.
"""

from collections.abc import Iterable
from typing import NamedTuple

from e10agent.e10.events import Event, Kind
from e10agent.e10.identity import identify
from e10agent.e10.instant_index import InstantIndex, Offload
from e10agent.e10.repeats import Ids


def has_more_than_measurements(event: Event) -> bool:
    """Whether the event has anything besides its measurements."""
    return bool(event.state or event.has_counts or event.cause or event.kind is not Kind.STATE)


class SampleCount(NamedTuple):
    """Counts the events that have only measurements. `extent` has their first and last time, or is empty."""

    events: int = 0
    extent: tuple[int, ...] = ()

    def plus(self, events: int, extent: Iterable[int]) -> "SampleCount":
        times = (*self.extent, *extent)
        return SampleCount(self.events + events, times and (min(times), max(times)))


class Sampling:
    def __init__(self) -> None:
        # Identities before this time were dropped, so a repeat from then can only be recognised by its id.
        self.evicted_before = 0
        self.is_stale = False
        self._by_id = InstantIndex()
        self._ids = Ids(self._by_id)
        self._by_content = InstantIndex()

    def place(self, event: Event) -> tuple[int, bool]:
        """Return the time at which the event counts, and whether it is a repeat."""
        own_time, (_, identity, content_hash) = event.stamp or event.time, identify(event)
        if event.id:
            original = self._ids.original(identity, content_hash, event.time, own_time)
            return event.time if original is None else original, original is not None
        # An event from a fast clock is looked up by its stamp, so it is kept until that stamp is old.
        kept_as = max(own_time, event.time)
        self.is_stale |= kept_as < self.evicted_before
        if not (is_repeat := self._by_content.get(identity) is not None):
            self._by_content.put(identity, kept_as)
        return event.time, is_repeat

    def evict_before(self, time: int, most: int, latest: int, offload: Offload | None) -> None:
        self.evicted_before = max(self.evicted_before, self._by_content.forget_before(time, most, latest))
        if offload:
            self._by_id.offload(offload)
