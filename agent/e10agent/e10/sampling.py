"""An entity's events with measurements. They are not kept one by one, only their identities for a while."""

from e10agent.e10.events import Event, Kind
from e10agent.e10.identity import identify
from e10agent.e10.instant_index import InstantIndex, Offload
from e10agent.e10.repeats import Ids


def says_more(event: Event) -> bool:
    """Than its measurements."""
    return bool(event.state or event.has_counts or event.cause or event.kind is not Kind.STATE)


class Sampling:
    def __init__(self) -> None:
        # The repeat of an event before this would go unnoticed, unless it has an id.
        self.evicted_before = 0
        self.is_stale = False
        self._by_id = InstantIndex()
        self._ids = Ids(self._by_id)
        self._by_content = InstantIndex()

    def place(self, event: Event) -> tuple[int, bool]:
        """The event's instant, and whether it is a repeat."""
        own_time, (_, identity, said) = event.stamp or event.time, identify(event)
        if event.id:
            original = self._ids.original(identity, said, event.time, own_time)
            return event.time if original is None else original, original is not None
        # A fast clock's event is looked up by its stamp, so it must be kept until that is old.
        kept_as = max(own_time, event.time)
        self.is_stale |= kept_as < self.evicted_before
        if not (is_repeat := self._by_content.get(identity) is not None):
            self._by_content.put(identity, kept_as)
        return event.time, is_repeat

    def evict_before(self, time: int, most: int, latest: int, offload: Offload | None) -> None:
        self.evicted_before = max(self.evicted_before, self._by_content.forget_before(time, most, latest))
        if offload:
            self._by_id.offload(offload)
