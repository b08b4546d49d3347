"""Notices when a payload's `id` is the number of a device, and not of an event.

The core takes events with one id for one event. Many devices put their own number under `id`, in a payload
such as `{"id": "ETCH01", "state": "PRD", "temp": 21}`. If an entity's id never changes while its events do,
that id is dropped. This applies only to a payload with keys that no native event has, and with no profile.
"""

import zlib

import structlog

from e10agent.e10.events import EntityKey, Event, entity_name
from e10agent.sources.mqtt.memory import Memory

log = structlog.get_logger()


class DeviceIds:
    def __init__(self, memory: Memory, source: str, most_entities: int) -> None:
        self._memory, self._source, self._most_entities = memory, source, most_entities
        self._warned: set[EntityKey] = set()

    def without_device_id(self, event: Event) -> Event:
        """Return the event, with no id if its id has turned out to be the device's."""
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
            self._warn(event)
            return event._replace(id="")
        return event

    def _remember(self, entity: EntityKey, event_id: str, checksum: int | None) -> None:
        self._memory.first_ids[entity] = (event_id, checksum)
        self._memory.changed()

    def _warn(self, event: Event) -> None:
        if event[:2] not in self._warned:
            self._warned.add(event[:2])
            log.warning(
                "different events have the same `id`, so the `id` is ignored; "
                "if it does not identify events, give the topic a profile with `fields: {state: state}`",
                source=self._source,
                entity=entity_name(*event[:2]),
                id=event.id,
            )


def _checksum(event: Event) -> int:
    """The time is left out, because a sender may give a new time when it sends an event again."""
    return zlib.crc32(ascii((event.state, event.substate, event.cycles, event.cycle_count)).encode())
