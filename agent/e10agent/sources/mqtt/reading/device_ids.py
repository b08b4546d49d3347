"""Finds a payload's `id` out as a device's own number, where no profile says that the payload is foreign."""

import zlib

import structlog

from e10agent.e10.events import Event, entity_name
from e10agent.mapping.mqtt.payloads import HAS_OTHER_KEYS
from e10agent.sources.mqtt.memory import Memory

log = structlog.get_logger()


class Ids:
    """An id that never changes, while what the events say does, identifies no event."""

    def __init__(self, memory: Memory, source: str, most_entities: int) -> None:
        self._memory, self._source, self._most_entities = memory, source, most_entities
        self._warned: set[tuple[str, str]] = set()

    def screened(self, event: Event, record: dict[str, object]) -> Event:
        """For an event with an id. A purely native payload keeps it, and so is a repeat."""
        memory, entity = self._memory, event[:2]
        first = memory.first_ids.get(entity)
        if first is None:
            if len(memory.first_ids) < self._most_entities:
                self._remember(entity, event.id, _checksum(event))
        elif first[0] != event.id:
            if first[0]:
                self._remember(entity, "", None)
        elif first[1] != _checksum(event):
            if first[1] is not None:
                self._remember(entity, event.id, None)
            self._warn(event, is_dropped=HAS_OTHER_KEYS in record)
            if HAS_OTHER_KEYS in record:
                return event._replace(id="")
        return event

    def _remember(self, entity: tuple[str, str], event_id: str, checksum: int | None) -> None:
        self._memory.first_ids[entity] = (event_id, checksum)
        self._memory.changed()

    def _warn(self, event: Event, *, is_dropped: bool) -> None:
        if event[:2] not in self._warned:
            self._warned.add(event[:2])
            effect = "it is passed over" if is_dropped else "all but the first are repeats and do not count"
            log.warning(
                f"different events have the same `id`, so {effect}; "
                "if it is no event's id, give the topic a profile with `fields: {state: state}`",
                source=self._source,
                entity=entity_name(*event[:2]),
                id=event.id,
            )


def _checksum(event: Event) -> int:
    """Without the time, which a sender may stamp anew when it tries again."""
    return zlib.crc32(ascii((event.state, event.substate, event.cycles, event.cycle_count)).encode())
