"""An entity's events with measurements. They are not kept one by one, only their identities for a while."""

from e10agent.e10.event_content import fingerprint
from e10agent.e10.events import Event, Kind
from e10agent.e10.instant_index import InstantIndex, Shelve


def says_more(event: Event) -> bool:
    """Than its measurements."""
    return bool(event.state or event.has_counts or event.cause or event.kind is not Kind.STATE)


class Sampling:
    def __init__(self) -> None:
        # The repeat of an event before this would go unnoticed, unless it has an id.
        self.floor = 0
        self.is_overtaken = False
        self._by_id = InstantIndex()
        self._by_content = InstantIndex()

    def place(self, event: Event) -> tuple[int, bool]:
        """The event's instant, and whether it is a repeat."""
        time = event.stamp or event.time
        if event.id:
            index, identity = self._by_id, fingerprint(event.id)
        else:
            said = (
                time,
                event.kind.value,
                f"{event.state}",
                *event[4:7],
                sorted((event.measurements or {}).items()),
            )
            index, identity = self._by_content, fingerprint(repr(said))
            self.is_overtaken |= time < self.floor
        original = index.get(identity)
        if original is None:
            # A fast clock's event is looked up by its stamp, so it must be kept until that is old.
            index.put(identity, event.time if event.id else max(time, event.time))
        return event.time if original is None or not event.id else original, original is not None

    def let_go(self, time: int, most: int, latest: int, shelve: Shelve | None) -> None:
        self.floor = max(self.floor, self._by_content.forget_before(time, most, latest))
        if shelve:
            self._by_id.shelve(shelve)
