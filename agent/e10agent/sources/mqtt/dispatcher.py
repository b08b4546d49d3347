"""Turns a broker's messages into events, lost contacts and rejections, and hands them to the link."""

import zlib
from collections.abc import Iterable

from e10agent.clock import now
from e10agent.config.model import Config
from e10agent.config.mqtt import Broker, StatusTopic
from e10agent.e10.events import EntityKey, Event
from e10agent.errors import BadEvent
from e10agent.sources.contract import Link, Receipt
from e10agent.sources.mapping import name_of, tool_of
from e10agent.sources.mqtt.framing import Message
from e10agent.sources.mqtt.memory import Memory
from e10agent.sources.mqtt.payloads import Records, says_online
from e10agent.sources.mqtt.redelivery import Redeliveries
from e10agent.sources.mqtt.routes import Match, Route, Routes
from e10agent.sources.mqtt.sparkplug import EdgeNodes
from e10agent.sources.mqtt.topics import Names, covers

OFFLINE = "its status topic says offline"


class Dispatcher:
    def __init__(self, broker: Broker, config: Config, link: Link) -> None:
        self._broker, self._config, self._link = broker, config, link
        self._source = link.name
        self._most_entities = config.limits.discovered_entities + 100 * len(config.tools)
        self._cursor = link.cursor or ""
        remembered, _, marks = self._cursor.partition(" ")
        self.routes = Routes(broker, config)
        self.memory = Memory(remembered)
        self.redeliveries = Redeliveries(marks)
        self.nodes = EdgeNodes(self.memory, self._lose)
        self._events: list[Event] = []
        self._last_arrival = 0
        self._kept_filters: list[str] = []

    def reconnected(self, *, session_kept: bool) -> None:
        if not session_kept:
            self.memory.subscribed, self.memory.requested = [], []
        self.memory.requested = list(dict.fromkeys([*self.memory.requested, *self.routes.filters]))
        self.memory.changed()
        self._kept_filters = self.memory.subscribed
        self.redeliveries.reconnected(session_kept=session_kept)
        self.nodes.reconnected(session_kept=session_kept and bool(self._kept_filters))

    def subscribed(self) -> None:
        self.memory.subscribed = self.memory.requested = self.routes.filters
        self.memory.changed()
        self.save()

    def entities_not_kept(self) -> list[EntityKey]:
        """Those for which a resumed session proves nothing: they use QoS 0, or their topic was given up."""
        kept = {
            old: any(covers(new, old) for new in self.routes.entry_filters)
            for old in set(self.memory.heard_on.values())
            if old
        }
        return [entity for entity, old in self.memory.heard_on.items() if not kept.get(old)]

    def take(self, messages: Iterable[Message]) -> Receipt:
        """Once the receipt settles, all these messages may be acknowledged."""
        redeliveries = self.redeliveries
        for message in messages:
            if redeliveries.is_repeat(message):
                continue
            try:
                has_own_time = self._read(message)
            except Exception as error:
                has_own_time = False
                self._reject(message, error)
            if not has_own_time:
                redeliveries.note(message)
        return self.save()

    def save(self) -> Receipt:
        events, self._events = self._events, []
        cursor = f"{self.memory.text()} {self.redeliveries.text()}"
        is_new, self._cursor = cursor != self._cursor, cursor
        return self._link.submit(events, cursor if is_new else None)

    def _read(self, message: Message) -> bool:
        """True if reading the message a second time would do no harm."""
        match = self.routes.match(message.topic)
        # An empty payload only clears a retained message.
        if match is None or not (message.payload or message.oversize):
            return True
        if message.oversize:
            limit = self._broker.max_payload_bytes
            raise BadEvent(f"the message has {message.oversize} bytes, and `max_payload_bytes` is {limit}")
        names, route, status, address = match
        if status:
            self._read_status(message, status, names)
            return False
        records: Records = []
        if address:
            records = self.nodes.records(address, message.payload, route.tags if route else None, names)
        elif route:
            records = route.reader.records(message.payload, names)
        has_own_time = self._read_records(records, route, match, message) if route else False
        return has_own_time and not address

    def _read_records(self, records: Records, route: Route, match: Match, message: Message) -> bool:
        has_own_time = True
        problems: list[BadEvent] = []
        for record in records:
            if isinstance(record, BadEvent):
                problems.append(record)
                continue
            # Two equal messages with no time are two events, so no two arrivals may be equal.
            arrival = self._last_arrival = max(now(), self._last_arrival + 1)
            try:
                event = route.event(record, arrival, self._source)
            except BadEvent as problem:
                problems.append(problem)
                continue
            if event is None:
                continue
            has_own_time &= event.time != arrival
            if event.state and match.address:
                self.nodes.owns(match.address, event[:2])
            if message.retained:
                self._restore(event, route, message, has_own_time=event.time != arrival)
            else:
                self._accept(event, route, message)
        if problems and len(records) > 1:
            raise BadEvent(
                f"{len(problems)} of its {len(records)} events can't be read, the first: {problems[0]}"
            )
        if problems:
            raise problems[0]
        return has_own_time

    def _accept(self, event: Event, route: Route, message: Message) -> None:
        self._events.append(event)
        if not event.state:
            return
        memory, entity = self.memory, event[:2]
        way = route.template.filter if message.packet_id and not route.is_sparkplug else ""
        if memory.heard_on.get(entity) != way and self._has_room(entity):
            memory.heard_on[entity] = way
            memory.changed()
        if message.retained:
            return
        if memory.restored and (restored := memory.restored.get(entity)):
            checksum, was_outdated = restored
            if was_outdated != (checksum != _checksum(event)):
                memory.restored[entity] = (checksum, not was_outdated)
                memory.changed()
        if memory.offline and not memory.offline.isdisjoint(keys := (entity, (event.tool, ""))):
            memory.offline.difference_update(keys)
            memory.changed()

    def _restore(self, event: Event, route: Route, message: Message, *, has_own_time: bool) -> None:
        """A retained message comes at every subscription, however old it is."""
        memory, entity = self.memory, event[:2]
        if has_own_time and (last := self._link.last_state(*entity)) and event.time < last.time:
            return
        if entity in memory.heard_on and self._came_through_the_session(message):
            # One with its own time is harmless, and repairs the state if the broker's queue overflowed.
            if not has_own_time or self._config.settings_of(event.tool).stale_after:
                return
        elif not has_own_time:
            if not event.state or memory.restored.get(entity) == (_checksum(event), True):
                return
            event = event._replace(
                cycles=None, cycle_count=None, rejects=0, measurements=None, id="", stamp=None
            )
            if self._has_room(entity):
                memory.restored[entity] = (_checksum(event), False)
                memory.changed()
        if memory.offline.isdisjoint((entity, (event.tool, ""))):
            self._accept(event, route, message)
        elif has_own_time:
            self._accept(event, route, message)
            self._lose([entity], OFFLINE)

    def _came_through_the_session(self, message: Message) -> bool:
        """Whether the session had this retained message's topic when it was published, and kept it for us."""
        topic = message.topic.decode(errors="replace")
        return bool(message.packet_id) and any(covers(kept, topic) for kept in self._kept_filters)

    def _read_status(self, message: Message, status: StatusTopic, names: Names) -> None:
        if message.retained and self._came_through_the_session(message):
            return
        is_online = says_online(message.payload, status)
        tool, module = entity = tool_of(names), name_of(names.get("module"), "module")
        self._flush()
        (self._link.regain if is_online else self._link.lose)(tool, module or None, OFFLINE)
        offline = self.memory.offline
        if is_online == (entity in offline) and (is_online or len(offline) < self._most_entities):
            offline ^= {entity}
            self.memory.changed()

    def _lose(self, entities: list[EntityKey], why: str) -> None:
        self._flush()
        for tool, module in entities:
            self._link.lose(tool, module, why)

    def _flush(self) -> None:
        """Events read so far must reach the journal before a loss that follows them."""
        if self._events:
            events, self._events = self._events, []
            self._link.submit(events)

    def _has_room(self, entity: EntityKey) -> bool:
        return entity in self.memory.heard_on or len(self.memory.heard_on) < self._most_entities

    def _reject(self, message: Message, error: Exception) -> None:
        reason = str(error)
        if not isinstance(error, BadEvent):
            # Left unacknowledged, this message would come again after each reconnection and block the rest.
            reason = f"the agent failed on this message: {error!r:.200}"
        self._link.reject(message.payload, reason, message.topic[:1024].decode(errors="replace"))


def _checksum(event: Event) -> int:
    return zlib.crc32(f"{event.state}/{event.substate}".encode())
